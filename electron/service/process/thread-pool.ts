// A file call on a mount that does not answer holds one of Node's threads until it does. Node has four, and restarting
// the guest needs one too. Import this first: the size is read when the first thread is needed.
process.env.UV_THREADPOOL_SIZE ??= '64';
