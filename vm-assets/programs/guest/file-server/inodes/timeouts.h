/* How long the host may rely on an answer, in seconds. */
#pragma once
#include "pins.h"

/* Answers that were being prepared when something changed are not cached. */
void caching_begin_request(void);
void caching_note_change(void);

double attribute_seconds(enum node_kind kind, const struct statx *status);
double name_seconds(const struct held *folder, const char *name, mode_t type);
bool may_cache_names_in(const struct held *folder);
/* Call it after a folder's mode, owner or ACL has changed. */
void reconsider_openness(const struct held *folder);
