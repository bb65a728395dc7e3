#pragma once
#include <stddef.h>

/* Validates a request's lengths and names, which libfuse would trust. Returns 0, or the errno to reply with. */
int check_request(const char *request, size_t length);
