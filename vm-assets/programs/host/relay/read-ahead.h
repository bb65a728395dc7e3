/*
 * Read-ahead for a file that is read in order: the relay requests the next megabytes itself, and answers from them.
 *
 * Only root can make the kernel read more than 128 KiB ahead, and at that size most of the time goes into waiting.
 */
#pragma once
#include "relay.h"

/* Answers a read from a window, now or once the window has loaded. Returns false if the server must answer. */
bool answer_from_read_ahead(struct relay *relay, const struct read_request *request);
/* Requests the next windows, if the reads up to `latest` were sequential. */
void read_further_ahead(struct relay *relay, const struct read_request *latest);
/* Records that a window's data has arrived, and answers the reads that waited for it. */
void note_window_loaded(struct relay *relay, struct window *window, size_t length);
/* Discards all windows, because their data may be stale. */
void drop_read_ahead(struct relay *relay);
