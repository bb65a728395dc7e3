/*
 * Keeps the server's lookup counts right. The kernel counts every lookup that succeeds, and gives the sum back when it
 * forgets the node. The server has not seen those that the relay answered, and would let the node go too soon.
 */
#pragma once
#include "../relay.h"

/* Counts a lookup that the relay is about to answer. Returns false if there is no memory for that. */
bool count_own_lookup(struct relay *relay, uint64_t id);
/* Takes the relay's own lookups out of those that the kernel has forgotten. Returns the server's share. */
uint64_t deduct_own_lookups(struct relay *relay, uint64_t id, uint64_t forgotten);
