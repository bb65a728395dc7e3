/*
 * Answers for what is known not to exist: a name in a folder that was just made, and a new file's security attributes.
 *
 * The kernel asks for these four times for each file that a program unpacks, and caches none of the answers.
 */
#pragma once
#include "../relay.h"

/* Answers a request, if it asks for something that is known to be absent. Returns false if the server must answer. */
bool answer_if_absent(struct relay *relay, const struct fuse_in_header *header, const char *request);
/* Forgets what a request may bring into being. Call it before the request is submitted. */
void note_request(struct relay *relay, const struct fuse_in_header *header, const char *request);
/* Records the server's facts about the node that a request has made. Call it before the kernel gets the reply. */
void note_made(struct relay *relay, const struct pending *pending, uint64_t node, uint32_t facts);
/* Forgets everything, because something has changed in the guest. */
void forget_absences(struct relay *relay);
