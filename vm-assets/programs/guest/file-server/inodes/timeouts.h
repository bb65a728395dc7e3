/* Decides how long the host may cache attributes and names, in seconds. */
#pragma once
#include "pins.h"

/* These three detect a change during a request, whose reply must then not be cached. */
void timeouts_begin_request(void);
void timeouts_note_change(void);
bool nothing_has_changed(void);

double attribute_timeout(uint64_t id, enum node_kind kind, const struct statx *status);
double name_timeout(const struct pinned *folder, const char *name, mode_t type);
bool may_cache_names_in(const struct pinned *folder);
/*
 * Reads a folder's search access again after its mode, owner or ACL changed. Queues a recheck of its names if access
 * has narrowed.
 */
void refresh_search_access(const struct pinned *folder);
