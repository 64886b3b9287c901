export const MAX_ENVIRONMENT_BYTES = 4096;

/** How the platform counts is not documented, so this takes the largest likely reading: the JSON. */
export const environmentSize = (variables: Record<string, string>) =>
  Buffer.byteLength(JSON.stringify(variables));

/** Refuses what Function Compute would refuse at deployment. */
export function checkEnvironment(functionName: string, variables: Record<string, string>): void {
  const badName = Object.keys(variables).find((name) => !/^(?!FC_)[A-Za-z]\w*$/.test(name));
  if (badName)
    throw new Error(`Function Compute does not allow a variable named ${badName} (in ${functionName}).`);

  const size = environmentSize(variables);
  if (size <= MAX_ENVIRONMENT_BYTES) return;
  const [largest] = Object.entries(variables).reduce((most, entry) =>
    entry[1].length > most[1].length ? entry : most,
  );
  const advice = largest === 'JWT_JWKS' ? 'Give JWT_JWKS as a URL.' : `The longest is ${largest}.`;
  throw new Error(
    `The settings of ${functionName} take ${size} bytes, and Function Compute allows ${MAX_ENVIRONMENT_BYTES}. ${advice}`,
  );
}
