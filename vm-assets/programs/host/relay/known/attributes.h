/*
 * Answers for what has just been changed: a written file's attributes, and those of a folder that gained a name.
 *
 * The kernel drops its own copy with each such change. git asks again after every file that it writes, and npm tries to
 * make every file's folder again, for which the kernel looks the folder up whatever it has cached.
 */
#pragma once
#include "../relay.h"

/* Answers a request for attributes or for a folder's name, if they are known. Returns false if the server must answer. */
bool answer_if_recent(struct relay *relay, const struct fuse_in_header *header, const char *request);
/* Forgets what a request may change. */
void note_submitted(struct relay *relay, struct pending *pending, const struct fuse_in_header *header, const char *request);
/* Ends a request's change, and records the attributes that came with its reply, if any did. */
void note_answered(struct relay *relay, const struct pending *pending, const struct fuse_attr_out *attributes);
void note_looked_up(struct relay *relay, const struct pending *pending, const struct fuse_entry_out *entry);
/* Forgets the nodes that the kernel lets go of, and corrects their counts in its request. Any other request is left alone. */
void note_forgotten(struct relay *relay, const struct fuse_in_header *header, char *request);
/* Forgets everything, because something has changed in the guest. */
void forget_attributes(struct relay *relay);
