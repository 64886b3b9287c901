// Compiled, not run, by uppy.test.ts.
import AwsS3 from '@uppy/aws-s3';
import Uppy from '@uppy/core';
import { createClient, type FileInfo } from 'osslink/client';
import { osslinkOptions } from 'osslink/uppy';

const client = createClient({ baseUrl: 'https://api.example.com', token: async () => 'jwt' });

const plain = new Uppy();
plain.use(AwsS3, osslinkOptions(plain, client));

const typed = new Uppy<{ album: string }, { file: FileInfo }>();
typed.use(AwsS3, { ...osslinkOptions(typed, client, { expiresIn: 60 }), shouldUseMultipart: true });
