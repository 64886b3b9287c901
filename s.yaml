# Settings come from the environment or from a .env file beside this one: see docs/configuration.md.
# An empty value counts as unset, and the functions then use their own default.
# Resources are deployed in the order in which they appear.
edition: 3.0.0
name: osslink
access: default

actions:
  # Before every command.
  pre-${regex('.')}:
    - plugin: ./dist/pre-deploy.cjs
      args: { hook: protect-secrets }
  pre-${regex('^(deploy|remove)$')}:
    - plugin: ./dist/pre-deploy.cjs
      args: { hook: refuse-unanswered-prompt }
  pre-deploy:
    - run: npm run build
      path: ./
    - run: node dist/pre-deploy.cjs
      path: ./

flow:
  # The storage goes last: a bucket that still holds objects ends the removal.
  remove: [[domain], [rotate-links], [sign-download], [sign-upload], [verify-upload], [audit-log], [storage]]

vars:
  # \x22 and \x27 are the quotes that some shells leave around a value.
  region: ${env('REGION', 'cn-hangzhou').toLowerCase().replace(/oss-|[\s\x22\x27]/g, '')}
  # Starts the name of every function, role, bucket and log project, so that stages can share an account.
  name: osslink-${env('STAGE', 'dev').toLowerCase()}
  # Bucket and log project names are global, so theirs also hold the account's id.
  globalName: osslink-${env('STAGE', 'dev').toLowerCase()}-${config('AccountID')}
  role: acs:ram::${config('AccountID')}:role/osslink-${env('STAGE', 'dev').toLowerCase()}
  uploadsPrefix: ${env('UPLOADS_PREFIX', 'uploads').replace(/^\/+|\/+$/g, '')}/
  # The bucket compares origins as text, so they are cleaned as the functions would clean them.
  corsOrigins: ${env('CORS_ORIGINS', '').toLowerCase().replace(/[\x22\x27]/g, '').replace(/\/?([\s,，;]+|$)/g, ',').replace(/(https:[^,]*):443,|(http:[^,]*):80,/g, '$1$2,').replace(/^,+|,+$/g, '')}
  apiDomain: ${env('API_DOMAIN', '').toLowerCase().replace(/[\s\x22\x27]/g, '').replace(/^https?:\/\/|\/$/g, '')}

template:
  function:
    region: ${vars.region}
    runtime: nodejs20
    handler: index.handler
    cpu: 0.35
    memorySize: 512
    diskSize: 512
    logConfig:
      project: ${vars.globalName}
      logstore: functions
      enableRequestMetrics: true
      enableInstanceMetrics: true
      logBeginRule: None
    environmentVariables:
      FILES_BUCKET: ${env('FILES_BUCKET', vars.globalName + '-files')}
      STATE_BUCKET: ${vars.globalName}-state
      AUDIT_BUCKET: ${vars.globalName}-audit
      OSS_REGION: ${vars.region}
      OSS_ENDPOINT: ${env('OSS_ENDPOINT', '')}
      UPLOADS_PREFIX: ${vars.uploadsPrefix}
      CHECK_OBJECTS_AFTER: ${env('CHECK_OBJECTS_AFTER', '')}
      REQUEST_TIMEOUT: ${env('REQUEST_TIMEOUT', '')}

resources:
  storage:
    component: ros
    actions:
      pre-deploy:
        - plugin: ./dist/pre-deploy.cjs
          args: { hook: check-stack }
      pre-remove:
        - plugin: ./dist/pre-deploy.cjs
          args: { hook: stop-when-removal-fails }
    props:
      region: ${vars.region}
      name: ${vars.name}
      template: ${path('deploy/template.yaml')}
      parameters:
        Name: ${vars.name}
        GlobalName: ${vars.globalName}
        FilesBucketName: ${env('FILES_BUCKET', vars.globalName + '-files')}
        UploadsPrefix: ${vars.uploadsPrefix}
        # ROS requires a value of every parameter that is sent.
        # The page of an upload link is on the API's own origin, and sends files to the bucket.
        CorsOrigins: ${(vars.corsOrigins + ',' + env('PUBLIC_URL', vars.apiDomain && 'https://' + vars.apiDomain)).toLowerCase().replace(/[\s\x22\x27]|\/+$/g, '').replace(/^,|,$/g, '').replace(/^$/, 'none')}
        NotifyFunction: ${env('NOTIFY_FUNCTION', 'none')}
        AuditRetentionDays: ${env('AUDIT_RETENTION_DAYS', '').toLowerCase().replace(/^[\s\x22\x27]+|[\s\x22\x27]+$/g, '').replace(/^(\d+) *(d|days?)$/, '$1').replace(/^$/, 'none')}
        # The functions also accept true, yes and 1, and their opposites.
        AccessLogs: ${env('ACCESS_LOGS', '').toLowerCase().replace(/[\s\x22\x27]/g, '').replace(/^(true|yes|1)$/, 'on').replace(/^(false|no|0|)$/, 'off')}

  # First of the functions, since others name it as their failure destination.
  audit-log:
    component: fc3
    extend:
      name: function
    props:
      functionName: ${vars.name}-audit-log
      description: Seals, searches, verifies and exports the audit log
      code: ./dist/functions/audit-log
      role: ${vars.role}-audit-log
      # One instance writes the whole chain, so its speed bounds the whole deployment's.
      cpu: 1
      memorySize: 1024
      timeout: 120
      environmentVariables:
        <<: &http
          JWT_SECRET: ${env('JWT_SECRET', '')}
          JWT_PREVIOUS_SECRET: ${env('JWT_PREVIOUS_SECRET', '')}
          JWT_JWKS: ${env('JWT_JWKS', '')}
          JWT_ISSUER: ${env('JWT_ISSUER', '')}
          JWT_AUDIENCE: ${env('JWT_AUDIENCE', '')}
          JWT_REQUIRED_CLAIMS: ${env('JWT_REQUIRED_CLAIMS', '')}
          JWT_SUBJECT_CLAIM: ${env('JWT_SUBJECT_CLAIM', '')}
          JWT_SCOPE_CLAIM: ${env('JWT_SCOPE_CLAIM', '')}
          JWT_SCOPE_PREFIX: ${env('JWT_SCOPE_PREFIX', '')}
          DEFAULT_SCOPE: ${env('DEFAULT_SCOPE', '')}
          CORS_ORIGINS: ${vars.corsOrigins}
          TRUSTED_PROXY_HOPS: ${env('TRUSTED_PROXY_HOPS', '')}
        FILES_ENDPOINT: ${env('FILES_ENDPOINT', '')}
        SIGNATURE_VERSION: ${env('SIGNATURE_VERSION', '')}
        # The first setting that is missed when .env cannot be read. Serverless Devs quotes the comment in its error.
        AUDIT_SECRET: ${env('AUDIT_SECRET') /* is .env beside s.yaml, and in UTF-8 rather than UTF-16? */}
        ACCESS_LOGS: ${env('ACCESS_LOGS', '')}
        LOGS_BUCKET: ${vars.globalName}-logs
        SEAL_PERIOD: ${env('SEAL_PERIOD', '')}
        NOTIFY_EVENTS: ${env('NOTIFY_EVENTS', '')}
        COMPUTE_ENDPOINT: ${env('COMPUTE_ENDPOINT', '')}
      asyncInvokeConfig:
        qualifier: LATEST
        maxAsyncRetryAttempts: 3
        maxAsyncEventAgeInSeconds: 86400
      triggers:
        # Anonymous to the platform: the functions check the caller's JWT themselves.
        - &httpTrigger
          triggerName: http
          triggerType: http
          qualifier: LATEST
          triggerConfig:
            authType: anonymous
            methods: [GET, HEAD, POST, PATCH, DELETE, OPTIONS]
        - triggerName: seal
          triggerType: timer
          qualifier: LATEST
          triggerConfig:
            cronExpression: "@every 1m"
            enable: true
            payload: "{}"

  verify-upload:
    component: fc3
    extend:
      name: function
    props:
      functionName: ${vars.name}-verify-upload
      description: Checks each upload against its declared size, type and MD5
      code: ./dist/functions/verify-upload
      role: ${vars.role}-verify-upload
      # Hashing is bound by one core. The default MAX_SIZE is what this hashes within the timeout.
      cpu: 1
      memorySize: 1024
      timeout: 900
      environmentVariables:
        <<: &notifications
          WEBHOOK_URL: ${env('WEBHOOK_URL', '')}
          WEBHOOK_SECRET: ${env('WEBHOOK_SECRET', '')}
          NOTIFY_FUNCTION: ${env('NOTIFY_FUNCTION', '')}
          NOTIFY_EVENTS: ${env('NOTIFY_EVENTS', '')}
          COMPUTE_ENDPOINT: ${env('COMPUTE_ENDPOINT', '')}
        CHECK_CONTENT: ${env('CHECK_CONTENT', '')}
        # Node takes a new buffer for each piece of a download. By default glibc keeps returning that memory
        # to the system and asking for it again, which slows the hashing. See mallopt(3).
        MALLOC_TOP_PAD_: "67108864"
      asyncInvokeConfig:
        qualifier: LATEST
        maxAsyncRetryAttempts: 3
        maxAsyncEventAgeInSeconds: 21600
        destinationConfig: &failuresToAuditLog
          onFailure:
            destination: acs:fc:${vars.region}:${config('AccountID')}:functions/${vars.name}-audit-log
      triggers:
        - triggerName: created
          triggerType: oss
          qualifier: LATEST
          sourceArn: acs:oss:${vars.region}:${config('AccountID')}:${env('FILES_BUCKET', vars.globalName + '-files')}
          invocationRole: ${vars.role}-trigger
          triggerConfig:
            # Not ObjectCreated:*, which also fires for every part.
            events:
              - oss:ObjectCreated:PutObject
              - oss:ObjectCreated:PostObject
              - oss:ObjectCreated:CompleteMultipartUpload
              # These tell of changes to a verified object, so that a download need not ask OSS.
              - oss:ObjectCreated:CopyObject
              - oss:ObjectRemoved:DeleteObject
              - oss:ObjectRemoved:DeleteObjects
            filter:
              key:
                prefix: ${vars.uploadsPrefix}
                suffix: ""

  sign-download:
    component: fc3
    extend:
      name: function
    props:
      functionName: ${vars.name}-sign-download
      description: Signs downloads, and creates and resolves links
      code: ./dist/functions/sign-download
      role: ${vars.role}-sign-download
      timeout: 30
      environmentVariables:
        <<:
          - *http
          - &signing
            FILES_ENDPOINT: ${env('FILES_ENDPOINT', '')}
            SIGNATURE_VERSION: ${env('SIGNATURE_VERSION', '')}
            STS_ENDPOINT: ${env('STS_ENDPOINT', '')}
            STS_DURATION: ${env('STS_DURATION', '')}
            ACCESS_LOGS: ${env('ACCESS_LOGS', '')}
          - &links
            SIGNER_ROLE_ARN: ${vars.role}-download-signer
            LINK_SECRET: ${env('LINK_SECRET')}
            PUBLIC_URL: ${env('PUBLIC_URL', vars.apiDomain && 'https://' + vars.apiDomain)}
        LINK_REDIRECT: ${env('LINK_REDIRECT', '')}
        NOTIFY_EVENTS: ${env('NOTIFY_EVENTS', '')}
        SHARED_IMAGE_PREFIXES: ${env('SHARED_IMAGE_PREFIXES', '')}
      triggers:
        - *httpTrigger

  rotate-links:
    component: fc3
    extend:
      name: function
    props:
      functionName: ${vars.name}-rotate-links
      description: Rotates links, reconciles uploads and retries notifications
      code: ./dist/functions/rotate-links
      role: ${vars.role}-rotate-links
      timeout: 50
      environmentVariables:
        <<: [*signing, *links, *notifications]
        ABANDON_AFTER: ${env('ABANDON_AFTER', '')}
        REJECTED_RETENTION: ${env('REJECTED_RETENTION', '')}
        # With it on, the timer leaves verdicts to the verifier.
        CHECK_CONTENT: ${env('CHECK_CONTENT', '')}
        VERIFIER_FUNCTION: ${vars.name}-verify-upload
      asyncInvokeConfig:
        qualifier: LATEST
        # The next tick is the retry.
        maxAsyncRetryAttempts: 0
        maxAsyncEventAgeInSeconds: 300
        destinationConfig: *failuresToAuditLog
      triggers:
        - triggerName: tick
          triggerType: timer
          qualifier: LATEST
          triggerConfig:
            cronExpression: "@every 1m"
            enable: true
            payload: "{}"

  # Last of the functions: in an upgrade, those that read a new kind of file must be there before it is written.
  sign-upload:
    component: fc3
    extend:
      name: function
    props:
      functionName: ${vars.name}-sign-upload
      description: Signs uploads and manages files
      code: ./dist/functions/sign-upload
      role: ${vars.role}-sign-upload
      timeout: 30
      environmentVariables:
        <<: [*http, *signing]
        SIGNER_ROLE_ARN: ${vars.role}-upload-signer
        MAX_SIZE: ${env('MAX_SIZE', '')}
        CONTENT_TYPES: ${env('CONTENT_TYPES', '')}
        DEFAULT_QUOTA: ${env('DEFAULT_QUOTA', '')}
        NOTIFY_EVENTS: ${env('NOTIFY_EVENTS', '')}
      triggers:
        - *httpTrigger

  domain:
    # Serverless Devs has no conditional resources, so without API_DOMAIN a component that does nothing steps in.
    component: "${vars.apiDomain ? 'fc3-domain' : path('deploy/no-domain')}"
    props:
      region: ${vars.region}
      domainName: ${vars.apiDomain}
      protocol: HTTPS
      certConfig:
        certName: ${vars.name}
        certificate: ${vars.apiDomain && env('API_CERTIFICATE')}
        privateKey: ${vars.apiDomain && env('API_PRIVATE_KEY')}
      routeConfig:
        routes:
          - path: /uploads
            <<: &toSignUpload
              functionName: ${vars.name}-sign-upload
              methods: &methods [GET, HEAD, POST, PATCH, DELETE, OPTIONS]
          - { path: /uploads/*, <<: *toSignUpload }
          - { path: /files, <<: *toSignUpload }
          - { path: /files/*, <<: *toSignUpload }
          - { path: /usage, <<: *toSignUpload }
          - path: /downloads
            <<: &toSignDownload
              functionName: ${vars.name}-sign-download
              methods: *methods
          - { path: /downloads/*, <<: *toSignDownload }
          - { path: /links, <<: *toSignDownload }
          - { path: /links/*, <<: *toSignDownload }
          - { path: /l/*, <<: *toSignDownload }
          - { path: /p/*, <<: *toSignDownload }
          - path: /audit
            <<: &toAuditLog
              functionName: ${vars.name}-audit-log
              methods: *methods
          - { path: /audit/*, <<: *toAuditLog }
