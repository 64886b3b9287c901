// The parts of Serverless Devs' plugin interface that the hooks use.

export interface Logger {
  info(...values: unknown[]): void;
  warn(message: string): void;
  /** There is no file after `s set log disable`. */
  get(transport: 'file'): { options: { file: string } } | undefined;
}

export interface StorageInputs {
  props: {
    region: string;
    name: string;
    endpoint?: string;
    parameters: { FilesBucketName: string; AuditRetentionDays: string };
  };
  getCredential(): Promise<{ AccessKeyID: string; AccessKeySecret: string; SecurityToken?: string }>;
}
