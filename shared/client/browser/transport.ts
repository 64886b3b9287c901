import { NetworkError } from '../errors.js';
import { type HttpRequest, type Send, sizeOf } from '../platform.js';

const UNREACHABLE = "the network failed, or CORS or the page's Content-Security-Policy forbids the request";

function payloadOf({ body, form }: HttpRequest): XMLHttpRequestBodyInit | undefined {
  if (!body) return undefined;
  // A slice has no type, so the browser adds no Content-Type that was not signed.
  const bytes = ('source' in body ? body.source.blob?.slice(body.start, body.end) : body) as
    | Blob
    | BufferSource;
  if (!form) return bytes;
  const data = new FormData();
  for (const [name, value] of Object.entries(form.fields)) data.append(name, value);
  data.append('file', new Blob([bytes], { type: form.contentType }), 'file');
  return data;
}

/** Only XMLHttpRequest reports the progress of an upload. */
const sendWithXhr: Send = (request) =>
  new Promise((resolve, reject) => {
    const { url, signal, body, timeout, onProgress } = request;
    signal?.throwIfAborted();
    const xhr = new XMLHttpRequest();
    xhr.open(request.method, url);
    for (const [name, value] of Object.entries(request.headers)) xhr.setRequestHeader(name, value);

    let timer: ReturnType<typeof setTimeout> | undefined;
    const stop = (error: unknown) => {
      reject(error);
      xhr.abort();
    };
    const abort = () => stop(signal?.reason);
    const restartTimer = () => {
      clearTimeout(timer);
      timer = setTimeout(
        () => stop(new NetworkError(url, `no progress for ${timeout} seconds`)),
        timeout * 1000,
      );
    };
    xhr.onprogress = restartTimer;
    if (body && onProgress) {
      xhr.upload.onprogress = ({ loaded, total }) => {
        restartTimer();
        // A form is a little longer than its file.
        if (total > 0) onProgress(Math.floor((loaded / total) * sizeOf(body)));
      };
    }
    xhr.onload = () => {
      // Asking for a header that CORS hides would put an error in the console.
      const lines = xhr.getAllResponseHeaders().split('\r\n');
      const header = (name: string) =>
        lines.find((line) => line.startsWith(`${name}: `))?.slice(name.length + 2);
      resolve({ status: xhr.status, text: xhr.responseText, header });
    };
    xhr.onerror = () => reject(new NetworkError(url, UNREACHABLE));
    xhr.onabort = () => reject(new NetworkError(url, 'the browser stopped the request'));
    xhr.onloadend = () => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
    };
    signal?.addEventListener('abort', abort);
    restartTimer();
    xhr.send(payloadOf(request));
  });

/** For service workers and edge runtimes. Progress cannot be seen there, so sending a file has no timeout. */
const sendWithFetch: Send = async (request) => {
  const { url, method, headers, timeout, onProgress } = request;
  const signals = [request.signal, onProgress ? undefined : AbortSignal.timeout(Math.ceil(timeout * 1000))];
  const signal = AbortSignal.any(signals.filter((each) => each !== undefined));
  try {
    const response = await fetch(url, { method, headers, body: payloadOf(request), signal });
    const header = (name: string) => response.headers.get(name) ?? undefined;
    return { status: response.status, text: await response.text(), header };
  } catch {
    request.signal?.throwIfAborted();
    throw new NetworkError(url, signal.aborted ? `no progress for ${timeout} seconds` : UNREACHABLE);
  }
};

export const send: Send = (request) =>
  typeof XMLHttpRequest === 'undefined' ? sendWithFetch(request) : sendWithXhr(request);

export function whenOnline(signal: AbortSignal): Promise<void> | undefined {
  if (globalThis.navigator?.onLine !== false) return undefined;
  return new Promise((resolve, reject) => {
    addEventListener('online', () => resolve(), { once: true, signal });
    signal.addEventListener('abort', () => reject(signal.reason), { once: true });
  });
}
