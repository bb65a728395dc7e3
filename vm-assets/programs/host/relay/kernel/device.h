/* Writes replies to the FUSE device. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Answers one of the kernel's requests. Returns false if the kernel rejects the reply. */
bool answer(int fuse, uint64_t unique, int error, const char *data, size_t length);
