/* Reads the kernel's requests, and answers each from read-ahead or submits it to the file server. */
#pragma once
#include "relay.h"

bool can_take_request(const struct relay *relay);
/* Reads and handles one request, if the kernel has one and there is room. */
enum progress take_request(struct relay *relay);
