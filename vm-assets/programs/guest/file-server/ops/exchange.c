#include "exchange.h"

#include <linux/fuse.h>

__thread struct exchange *current_exchange;

char *reply_space(size_t *size)
{
	size_t room = current_exchange->reply_room - sizeof(struct fuse_out_header);
	if (*size > room)
		*size = room;
	return current_exchange->reply + sizeof(struct fuse_out_header);
}
