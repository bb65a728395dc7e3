/* Divides the shared memory into slots and large buffers, and submits requests to the file server through them. */
#pragma once
#include "relay.h"

enum { PAGE = 4096 };

/* Sets up `relay` for `size` bytes of shared memory. Returns false if there is too little memory. */
bool relay_begin(struct relay *relay, int fuse, char *memory, size_t size, size_t max_transfer);
char *large_data(const struct relay *relay, int buffer);
/* Returns where to read the kernel's next request. There is room for `max_transfer` and a PAGE. */
char *request_buffer(const struct relay *relay);
/* Copies a request's header, with the `length` that the kernel returned: the guest can change the original. */
struct fuse_in_header header_of(const char *request, size_t length);
/* Whether a request of this kind can make read-ahead data stale. */
bool may_change_data(uint32_t opcode);

/* Submits a request. A slot must be free. Returns null if the request needs a large buffer and none is free. */
struct pending *submit(struct relay *relay, const struct fuse_in_header *header, const char *request);
/* Queues a copy of a request for `submit_waiting`. */
void postpone(struct relay *relay, const struct fuse_in_header *header, const char *request);
/* Submits postponed requests, oldest first, for as long as there is room. */
void submit_waiting(struct relay *relay);
