#pragma once
#include <stddef.h>

/* libfuse trusts the lengths in a request, so they are checked first. Returns 0 or the errno to answer with. */
int check_request(const char *request, size_t length);
