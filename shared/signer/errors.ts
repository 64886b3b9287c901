/** A mistake in the caller's input. `field` names the option, such as `key` or `restrict.sourceIp`. */
export class SignerError extends TypeError {
  override readonly name = 'SignerError';
  readonly field: string;

  constructor(field: string, problem: string) {
    super(`${field} ${problem}`);
    this.field = field;
  }
}
