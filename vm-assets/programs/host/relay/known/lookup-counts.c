#include "lookup-counts.h"

#include <uthash.h>

struct own_lookups {
	uint64_t id, count;
	UT_hash_handle hh;
};

static struct own_lookups *own_lookups_of(struct relay *relay, uint64_t id)
{
	struct own_lookups *found;
	HASH_FIND(hh, relay->own_lookups, &id, sizeof id, found);
	return found;
}

bool count_own_lookup(struct relay *relay, uint64_t id)
{
	struct own_lookups *own = own_lookups_of(relay, id);
	if (!own) {
		if (!(own = calloc(1, sizeof *own)))
			return false;
		own->id = id;
		HASH_ADD(hh, relay->own_lookups, id, sizeof id, own);
	}
	own->count++;
	return true;
}

uint64_t deduct_own_lookups(struct relay *relay, uint64_t id, uint64_t forgotten)
{
	struct own_lookups *own = own_lookups_of(relay, id);
	if (!own)
		return forgotten;
	uint64_t ours = forgotten < own->count ? forgotten : own->count;
	own->count -= ours;
	if (!own->count) {
		HASH_DEL(relay->own_lookups, own);
		free(own);
	}
	return forgotten - ours;
}
