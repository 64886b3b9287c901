// Built into a file of its own; see tools/build/functions.js.
export { default as mime } from 'mime';
