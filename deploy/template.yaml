# Buckets, roles and the log store. s.yaml deploys this stack and supplies its parameters, and the
# local stack enforces these same policies.
ROSTemplateFormatVersion: "2015-09-01"
Description: Buckets, roles and logs of one osslink stage

Parameters:
  Name:
    Type: String
    Description: Start of every role's and function's name
    AllowedPattern: ^osslink-[a-z0-9]([a-z0-9-]{0,18}[a-z0-9])?$
    ConstraintDescription: STAGE must be 1 to 20 letters, digits or inner hyphens
  GlobalName:
    Type: String
    Description: Name of the log project, and start of the buckets' names
  FilesBucketName:
    Type: String
    Description: Created when it is GlobalName followed by -files. Any other bucket must exist.
    AllowedPattern: ^[a-z0-9][a-z0-9-]{1,61}[a-z0-9]$
    ConstraintDescription: FILES_BUCKET must be a bucket name of 3 to 63 lower-case letters, digits or inner hyphens
  UploadsPrefix:
    Type: String
    Description: Folder of the files bucket that uploads land in
    # A wildcard here would widen the policies below.
    AllowedPattern: ^([A-Za-z0-9_-][A-Za-z0-9._-]*/)+$
    ConstraintDescription: UPLOADS_PREFIX must be a folder path of letters, digits, dots, hyphens and underscores
  CorsOrigins:
    Type: String
    Description: Origins of the pages that upload and download, separated by commas
    Default: none
  NotifyFunction:
    Type: String
    Description: The app's own service/function to notify, if any
    Default: none
    AllowedPattern: ^(none|[A-Za-z0-9_-]+/[A-Za-z0-9_-]+)$
    ConstraintDescription: NOTIFY_FUNCTION must have the form service/function
  AccessLogs:
    Type: String
    Description: Whether OSS logs the requests to the files bucket
    Default: "off"
    AllowedPattern: ^(on|off)$
    ConstraintDescription: ACCESS_LOGS must be on or off
  AuditRetentionDays:
    Type: String
    Description: Days for which nobody can change or delete an audit object. Once locked, this cannot be undone.
    Default: none
    # 1 to 25550, which is 70 years.
    AllowedPattern: ^(none|[1-9][0-9]{0,3}|1[0-9]{4}|2[0-4][0-9]{3}|25[0-4][0-9]{2}|255[0-4][0-9]|25550)$
    ConstraintDescription: AUDIT_RETENTION_DAYS must be unset, or a whole number of days from 1 to 25550

Conditions:
  RetainsAudit:
    Fn::Not:
      Fn::Equals: [{ Ref: AuditRetentionDays }, none]
  CreatesFilesBucket:
    Fn::Equals:
      - Ref: FilesBucketName
      - Fn::Join: ["", [{ Ref: GlobalName }, -files]]
  # An existing bucket may already log to another place, so its owner changes that setting.
  LogsFilesBucket:
    Fn::And:
      - Fn::Equals: [{ Ref: AccessLogs }, "on"]
      - Fn::Equals:
          - Ref: FilesBucketName
          - Fn::Join: ["", [{ Ref: GlobalName }, -files]]
  ServesBrowsers:
    Fn::Not:
      Fn::Equals: [{ Ref: CorsOrigins }, none]
  NotifiesFunction:
    Fn::Not:
      Fn::Equals: [{ Ref: NotifyFunction }, none]

Resources:
  # No bucket sets DeletionForce, so removing the stack fails rather than delete an object.
  FilesBucket:
    Type: ALIYUN::OSS::Bucket
    Condition: CreatesFilesBucket
    Properties:
      BucketName:
        Ref: FilesBucketName
      AccessControl: private
      BlockPublicAccess: true
      ServerSideEncryptionConfiguration:
        SSEAlgorithm: AES256
      CORSConfiguration:
        Fn::If:
          - ServesBrowsers
          - ResponseVary: true
            CORSRule:
              - AllowedOrigin:
                  Fn::Split: [",", { Ref: CorsOrigins }]
                AllowedMethod: [GET, HEAD, PUT, POST]
                AllowedHeader: ["*"]
                ExposeHeader: [ETag, Content-Disposition, Content-Range, x-oss-request-id]
                MaxAgeSeconds: 3600
          - Ref: ALIYUN::NoValue
      LifecycleConfiguration:
        Rule:
          # A backstop: rotate-links aborts abandoned uploads itself.
          - ID: abandoned-parts
            Status: Enabled
            Prefix:
              Ref: UploadsPrefix
            AbortMultipartUpload:
              Days: 7
          - ID: audit-exports
            Status: Enabled
            Prefix: osslink-exports/
            Expiration:
              Days: 1
            AbortMultipartUpload:
              Days: 1

  # These two must never be versioned: OSS would then ignore create-only writes.
  StateBucket:
    Type: ALIYUN::OSS::Bucket
    Properties:
      BucketName:
        Fn::Sub: ${GlobalName}-state
      AccessControl: private
      BlockPublicAccess: true
      ServerSideEncryptionConfiguration:
        SSEAlgorithm: AES256
      LifecycleConfiguration:
        Rule:
          # The URLs that instances share for stableFor. None lasts over 12 hours.
          - ID: stable-urls
            Status: Enabled
            Prefix: stable/
            Expiration:
              Days: 1
          # The requests that were already recorded. They outlast the access logs that could repeat them.
          - ID: seen-requests
            Status: Enabled
            Prefix: log-seen/
            Expiration:
              Days: 14

  AuditBucket:
    Type: ALIYUN::OSS::Bucket
    Properties:
      BucketName:
        Fn::Sub: ${GlobalName}-audit
      AccessControl: private
      BlockPublicAccess: true
      ServerSideEncryptionConfiguration:
        SSEAlgorithm: AES256

  # Created even when ACCESS_LOGS is off, so that turning it off never deletes a bucket.
  LogsBucket:
    Type: ALIYUN::OSS::Bucket
    Properties:
      BucketName:
        Fn::Sub: ${GlobalName}-logs
      AccessControl: private
      BlockPublicAccess: true
      ServerSideEncryptionConfiguration:
        SSEAlgorithm: AES256
      LifecycleConfiguration:
        Rule:
          # Access logs can hold working URLs, and OSS never deletes them by itself.
          - ID: access-logs
            Status: Enabled
            Prefix: access/
            Expiration:
              Days: 7

  FilesBucketLogging:
    Type: ALIYUN::OSS::BucketLogging
    Condition: LogsFilesBucket
    DependsOn: [FilesBucket, LogsBucket]
    Properties:
      Bucket:
        Ref: FilesBucketName
      TargetBucket:
        Fn::Sub: ${GlobalName}-logs
      TargetPrefix: access/

  AuditRetention:
    Type: ALIYUN::OSS::BucketWorm
    Condition: RetainsAudit
    DependsOn: AuditBucket
    Properties:
      Bucket:
        Fn::Sub: ${GlobalName}-audit
      RetentionPeriodInDays:
        Ref: AuditRetentionDays

  LogProject:
    Type: ALIYUN::SLS::Project
    Properties:
      Name:
        Ref: GlobalName
      Description: Output of the osslink functions

  LogStore:
    Type: ALIYUN::SLS::Logstore
    Properties:
      ProjectName:
        Fn::GetAtt: [LogProject, Name]
      LogstoreName: functions
      TTL: 180
      ShardCount: 1
      AutoSplit: true
      MaxSplitShard: 16

  LogIndex:
    Type: ALIYUN::SLS::Index
    Properties:
      ProjectName:
        Fn::GetAtt: [LogProject, Name]
      LogstoreName:
        Fn::GetAtt: [LogStore, LogstoreName]
      FullTextIndex:
        Enable: true
        IncludeChinese: true

  SignUploadRole:
    Type: ALIYUN::RAM::Role
    Properties:
      RoleName:
        Fn::Sub: ${Name}-sign-upload
      Description: Runs sign-upload
      AssumeRolePolicyDocument:
        Version: "1"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: [fc.aliyuncs.com]
      Policies:
        - PolicyName:
            Fn::Sub: ${Name}-sign-upload
          PolicyDocument:
            Version: "1"
            Statement:
              - Effect: Allow
                Action: ["sts:AssumeRole"]
                Resource:
                  - Fn::Sub: acs:ram:*:${ALIYUN::TenantId}:role/${Name}-upload-signer
              - Effect: Allow
                Action:
                  [
                    "oss:PutObject",
                    "oss:GetObject",
                    "oss:GetObjectVersion",
                    "oss:ListParts",
                    "oss:AbortMultipartUpload",
                    "oss:DeleteObject",
                    "oss:DeleteObjectVersion",
                  ]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${FilesBucketName}/${UploadsPrefix}*
              - Effect: Allow
                Action: ["oss:ListObjectVersions"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${FilesBucketName}
              - Effect: Allow
                Action: ["oss:GetObject", "oss:PutObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/files/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/volumes/files/*
              - Effect: Allow
                Action: ["oss:PutObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/owners/files/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/folders/files/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/due/*
              - Effect: Allow
                Action: ["oss:DeleteObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/files/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/owners/files/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/folders/files/*
              - Effect: Allow
                Action: ["oss:ListObjects"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state
        # Apart from the first policy, because ROS allows each one 2,048 characters.
        - PolicyName:
            Fn::Sub: ${Name}-sign-upload-logs
          PolicyDocument:
            Version: "1"
            Statement:
              - Effect: Allow
                Action: ["oss:PutObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-audit/records/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-audit/late/*
              - Effect: Allow
                Action: ["log:PostLogStoreLogs"]
                Resource:
                  - Fn::Sub: acs:log:*:${ALIYUN::TenantId}:project/${GlobalName}/logstore/functions
        - PolicyName:
            Fn::Sub: ${Name}-sign-upload-counters
          PolicyDocument:
            Version: "1"
            Statement:
              - Effect: Allow
                Action: ["oss:GetObject", "oss:PutObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/counters/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/volumes/counters/*
        # For upload links. sign-upload checks a link and counts its files, but cannot change it.
        - PolicyName:
            Fn::Sub: ${Name}-sign-upload-links
          PolicyDocument:
            Version: "1"
            Statement:
              - Effect: Allow
                Action: ["oss:GetObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/links/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/volumes/links/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/tokens/*
              - Effect: Allow
                Action: ["oss:GetObject", "oss:PutObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/uses/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/visits/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/volumes/visits/*
        # The secret that signs the marker in each URL. The first function that needs it creates it.
        - PolicyName:
            Fn::Sub: ${Name}-sign-upload-keys
          PolicyDocument:
            Version: "1"
            Statement:
              - Effect: Allow
                Action: ["oss:GetObject", "oss:PutObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/keys/*

  SignDownloadRole:
    Type: ALIYUN::RAM::Role
    Properties:
      RoleName:
        Fn::Sub: ${Name}-sign-download
      Description: Runs sign-download
      AssumeRolePolicyDocument:
        Version: "1"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: [fc.aliyuncs.com]
      Policies:
        - PolicyName:
            Fn::Sub: ${Name}-sign-download
          PolicyDocument:
            Version: "1"
            Statement:
              - Effect: Allow
                Action: ["sts:AssumeRole"]
                Resource:
                  - Fn::Sub: acs:ram:*:${ALIYUN::TenantId}:role/${Name}-download-signer
              - Effect: Allow
                Action: ["oss:GetObject", "oss:GetObjectVersion"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${FilesBucketName}/*
              - Effect: Allow
                Action: ["oss:GetObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/files/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/volumes/files/*
              - Effect: Allow
                Action: ["oss:GetObject", "oss:PutObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/links/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/volumes/links/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/tokens/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/uses/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/stable/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/visits/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/volumes/visits/*
              - Effect: Allow
                Action: ["oss:PutObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/owners/links/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/folders/links/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/due/*
              - Effect: Allow
                Action: ["oss:ListObjects"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state
        # Apart from the first policy, because ROS allows each one 2,048 characters.
        - PolicyName:
            Fn::Sub: ${Name}-sign-download-logs
          PolicyDocument:
            Version: "1"
            Statement:
              - Effect: Allow
                Action: ["oss:PutObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-audit/records/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-audit/late/*
              - Effect: Allow
                Action: ["log:PostLogStoreLogs"]
                Resource:
                  - Fn::Sub: acs:log:*:${ALIYUN::TenantId}:project/${GlobalName}/logstore/functions
        - PolicyName:
            Fn::Sub: ${Name}-sign-download-keys
          PolicyDocument:
            Version: "1"
            Statement:
              - Effect: Allow
                Action: ["oss:GetObject", "oss:PutObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/keys/*

  VerifyUploadRole:
    Type: ALIYUN::RAM::Role
    Properties:
      RoleName:
        Fn::Sub: ${Name}-verify-upload
      Description: Runs verify-upload
      AssumeRolePolicyDocument:
        Version: "1"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: [fc.aliyuncs.com]
      Policies:
        - PolicyName:
            Fn::Sub: ${Name}-verify-upload
          PolicyDocument:
            Version: "1"
            Statement:
              - Effect: Allow
                Action: ["oss:GetObject", "oss:GetObjectVersion"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${FilesBucketName}/${UploadsPrefix}*
              - Effect: Allow
                Action: ["oss:GetObject", "oss:PutObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/files/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/volumes/files/*
              - Effect: Allow
                Action: ["oss:PutObject", "oss:DeleteObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/due/*
              - Effect: Allow
                Action: ["oss:PutObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-audit/records/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-audit/late/*
              - Effect: Allow
                Action: ["log:PostLogStoreLogs"]
                Resource:
                  - Fn::Sub: acs:log:*:${ALIYUN::TenantId}:project/${GlobalName}/logstore/functions
        - PolicyName:
            Fn::Sub: ${Name}-verify-upload-invoke
          PolicyDocument:
            Version: "1"
            Statement:
              - Effect: Allow
                Action: ["fc:InvokeFunction"]
                Resource:
                  Fn::If:
                    - NotifiesFunction
                    - - Fn::Sub: acs:fc:${ALIYUN::Region}:${ALIYUN::TenantId}:functions/${Name}-audit-log
                      - Fn::Sub: acs:fc:${ALIYUN::Region}:${ALIYUN::TenantId}:functions/${Name}-audit-log/LATEST
                      - Fn::Sub:
                          - acs:fc:${ALIYUN::Region}:${ALIYUN::TenantId}:services/${Path}
                          - Path:
                              Fn::Replace: [{ /: /functions/ }, { Ref: NotifyFunction }]
                      - Fn::Sub:
                          - acs:fc:${ALIYUN::Region}:${ALIYUN::TenantId}:services/${Path}
                          - Path:
                              Fn::Replace: [{ /: .LATEST/functions/ }, { Ref: NotifyFunction }]
                    - - Fn::Sub: acs:fc:${ALIYUN::Region}:${ALIYUN::TenantId}:functions/${Name}-audit-log
                      - Fn::Sub: acs:fc:${ALIYUN::Region}:${ALIYUN::TenantId}:functions/${Name}-audit-log/LATEST

  RotateLinksRole:
    Type: ALIYUN::RAM::Role
    Properties:
      RoleName:
        Fn::Sub: ${Name}-rotate-links
      Description: Runs rotate-links
      AssumeRolePolicyDocument:
        Version: "1"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: [fc.aliyuncs.com]
      Policies:
        - PolicyName:
            Fn::Sub: ${Name}-rotate-links
          PolicyDocument:
            Version: "1"
            Statement:
              - Effect: Allow
                Action: ["sts:AssumeRole"]
                Resource:
                  - Fn::Sub: acs:ram:*:${ALIYUN::TenantId}:role/${Name}-download-signer
              - Effect: Allow
                Action: ["oss:GetObject", "oss:GetObjectVersion"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${FilesBucketName}/*
              # PutObject is what a symlink needs, and a deleted file's tombstone is one.
              - Effect: Allow
                Action:
                  - oss:PutObject
                  - oss:ListParts
                  - oss:AbortMultipartUpload
                  - oss:DeleteObject
                  - oss:DeleteObjectVersion
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${FilesBucketName}/${UploadsPrefix}*
              - Effect: Allow
                Action: ["oss:ListObjectVersions"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${FilesBucketName}
              - Effect: Allow
                Action: ["oss:GetObject", "oss:PutObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/files/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/volumes/files/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/links/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/volumes/links/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/visits/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/volumes/visits/*
              - Effect: Allow
                Action: ["oss:PutObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/tokens/*
              - Effect: Allow
                Action: ["oss:PutObject", "oss:DeleteObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/due/*
              - Effect: Allow
                Action: ["oss:ListObjects"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state
        # Apart from the first policy, because ROS allows each one 2,048 characters.
        - PolicyName:
            Fn::Sub: ${Name}-rotate-links-logs
          PolicyDocument:
            Version: "1"
            Statement:
              - Effect: Allow
                Action: ["oss:PutObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-audit/records/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-audit/late/*
              - Effect: Allow
                Action: ["log:PostLogStoreLogs"]
                Resource:
                  - Fn::Sub: acs:log:*:${ALIYUN::TenantId}:project/${GlobalName}/logstore/functions
        - PolicyName:
            Fn::Sub: ${Name}-rotate-links-invoke
          PolicyDocument:
            Version: "1"
            Statement:
              - Effect: Allow
                Action: ["fc:InvokeFunction"]
                Resource:
                  Fn::If:
                    - NotifiesFunction
                    - - Fn::Sub: acs:fc:${ALIYUN::Region}:${ALIYUN::TenantId}:functions/${Name}-verify-upload
                      - Fn::Sub: acs:fc:${ALIYUN::Region}:${ALIYUN::TenantId}:functions/${Name}-verify-upload/LATEST
                      - Fn::Sub: acs:fc:${ALIYUN::Region}:${ALIYUN::TenantId}:functions/${Name}-rotate-links
                      - Fn::Sub: acs:fc:${ALIYUN::Region}:${ALIYUN::TenantId}:functions/${Name}-rotate-links/LATEST
                      - Fn::Sub: acs:fc:${ALIYUN::Region}:${ALIYUN::TenantId}:functions/${Name}-audit-log
                      - Fn::Sub: acs:fc:${ALIYUN::Region}:${ALIYUN::TenantId}:functions/${Name}-audit-log/LATEST
                      - Fn::Sub:
                          - acs:fc:${ALIYUN::Region}:${ALIYUN::TenantId}:services/${Path}
                          - Path:
                              Fn::Replace: [{ /: /functions/ }, { Ref: NotifyFunction }]
                      - Fn::Sub:
                          - acs:fc:${ALIYUN::Region}:${ALIYUN::TenantId}:services/${Path}
                          - Path:
                              Fn::Replace: [{ /: .LATEST/functions/ }, { Ref: NotifyFunction }]
                    - - Fn::Sub: acs:fc:${ALIYUN::Region}:${ALIYUN::TenantId}:functions/${Name}-verify-upload
                      - Fn::Sub: acs:fc:${ALIYUN::Region}:${ALIYUN::TenantId}:functions/${Name}-verify-upload/LATEST
                      - Fn::Sub: acs:fc:${ALIYUN::Region}:${ALIYUN::TenantId}:functions/${Name}-rotate-links
                      - Fn::Sub: acs:fc:${ALIYUN::Region}:${ALIYUN::TenantId}:functions/${Name}-rotate-links/LATEST
                      - Fn::Sub: acs:fc:${ALIYUN::Region}:${ALIYUN::TenantId}:functions/${Name}-audit-log
                      - Fn::Sub: acs:fc:${ALIYUN::Region}:${ALIYUN::TenantId}:functions/${Name}-audit-log/LATEST
        - PolicyName:
            Fn::Sub: ${Name}-rotate-links-state
          PolicyDocument:
            Version: "1"
            Statement:
              - Effect: Allow
                Action: ["oss:GetObject", "oss:PutObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/counters/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/volumes/counters/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/keys/*
              - Effect: Allow
                Action: ["oss:DeleteObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/files/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/owners/files/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/folders/files/*
              - Effect: Allow
                Action: ["oss:PutObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/folders/links/by-file/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/heartbeats/rotate-links

  AuditLogRole:
    Type: ALIYUN::RAM::Role
    Properties:
      RoleName:
        Fn::Sub: ${Name}-audit-log
      Description: Runs audit-log
      AssumeRolePolicyDocument:
        Version: "1"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: [fc.aliyuncs.com]
      Policies:
        - PolicyName:
            Fn::Sub: ${Name}-audit-log
          PolicyDocument:
            Version: "1"
            Statement:
              - Effect: Allow
                Action: ["oss:GetObject", "oss:PutObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-audit/*
              - Effect: Allow
                Action: ["oss:ListObjects"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-audit
              - Effect: Allow
                Action: ["oss:PutObject", "oss:GetObject", "oss:AbortMultipartUpload"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${FilesBucketName}/osslink-exports/*
              - Effect: Allow
                Action: ["fc:InvokeFunction"]
                Resource:
                  - Fn::Sub: acs:fc:${ALIYUN::Region}:${ALIYUN::TenantId}:functions/${Name}-audit-log
                  - Fn::Sub: acs:fc:${ALIYUN::Region}:${ALIYUN::TenantId}:functions/${Name}-audit-log/LATEST
              - Effect: Allow
                Action: ["log:PostLogStoreLogs"]
                Resource:
                  - Fn::Sub: acs:log:*:${ALIYUN::TenantId}:project/${GlobalName}/logstore/functions
        - PolicyName:
            Fn::Sub: ${Name}-audit-log-access-logs
          PolicyDocument:
            Version: "1"
            Statement:
              - Effect: Allow
                Action: ["oss:GetObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-logs/*
              - Effect: Allow
                Action: ["oss:GetObject", "oss:PutObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/keys/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/log-reader/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/volumes/log-reader/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/log-seen/*
              - Effect: Allow
                Action: ["oss:ListObjects"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-logs
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state
        - PolicyName:
            Fn::Sub: ${Name}-audit-log-health
          PolicyDocument:
            Version: "1"
            Statement:
              - Effect: Allow
                Action: ["oss:GetObject", "oss:PutObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/checks/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/volumes/checks/*
              - Effect: Allow
                Action: ["oss:PutObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/due/*-notices/*
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/heartbeats/audit-log
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state/heartbeats/first-status
              - Effect: Allow
                Action: ["oss:ListObjects"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${GlobalName}-state

  # Two signer roles, since one that could write would let sign-download write.
  UploadSignerRole:
    Type: ALIYUN::RAM::Role
    Properties:
      RoleName:
        Fn::Sub: ${Name}-upload-signer
      Description: Signs upload URLs
      MaxSessionDuration: 43200
      AssumeRolePolicyDocument:
        Version: "1"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              RAM:
                - Fn::GetAtt: [SignUploadRole, Arn]
      Policies:
        - PolicyName:
            Fn::Sub: ${Name}-upload-signer
          PolicyDocument:
            Version: "1"
            Statement:
              - Effect: Allow
                Action: ["oss:PutObject"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${FilesBucketName}/${UploadsPrefix}*

  DownloadSignerRole:
    Type: ALIYUN::RAM::Role
    Properties:
      RoleName:
        Fn::Sub: ${Name}-download-signer
      Description: Signs download URLs
      MaxSessionDuration: 43200
      AssumeRolePolicyDocument:
        Version: "1"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              RAM:
                - Fn::GetAtt: [SignDownloadRole, Arn]
                - Fn::GetAtt: [RotateLinksRole, Arn]
      Policies:
        - PolicyName:
            Fn::Sub: ${Name}-download-signer
          PolicyDocument:
            Version: "1"
            Statement:
              - Effect: Allow
                Action: ["oss:GetObject", "oss:GetObjectVersion"]
                Resource:
                  - Fn::Sub: acs:oss:*:${ALIYUN::TenantId}:${FilesBucketName}/*

  TriggerRole:
    Type: ALIYUN::RAM::Role
    Properties:
      RoleName:
        Fn::Sub: ${Name}-trigger
      Description: Lets OSS start verify-upload
      AssumeRolePolicyDocument:
        Version: "1"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: [oss.aliyuncs.com]
      Policies:
        - PolicyName:
            Fn::Sub: ${Name}-trigger
          PolicyDocument:
            Version: "1"
            Statement:
              - Effect: Allow
                Action: ["fc:InvokeFunction"]
                Resource:
                  - Fn::Sub: acs:fc:${ALIYUN::Region}:${ALIYUN::TenantId}:functions/${Name}-verify-upload
                  - Fn::Sub: acs:fc:${ALIYUN::Region}:${ALIYUN::TenantId}:functions/${Name}-verify-upload/LATEST

Outputs:
  FilesBucket:
    Value:
      Ref: FilesBucketName
  StateBucket:
    Value:
      Fn::GetAtt: [StateBucket, Name]
  AuditBucket:
    Value:
      Fn::GetAtt: [AuditBucket, Name]
  LogsBucket:
    Value:
      Fn::GetAtt: [LogsBucket, Name]
