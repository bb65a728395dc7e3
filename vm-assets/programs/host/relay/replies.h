/* Checks the file server's replies, and passes them to the kernel. */
#pragma once
#include "relay.h"

/* Delivers every finished reply, and submits postponed requests into the slots that this frees. */
enum progress deliver_replies(struct relay *relay);
