#include "notices.h"

#include "../base/port.h"

enum { FIRST_WAIT_MICROSECONDS = 200, LONGEST_WAIT_MICROSECONDS = 50000 };

static size_t length;

void flush_notices(void)
{
	struct channel *channel = server.channel;
	if (!length)
		return;
	channel->notices_length = length;
	channel->notice_batches_sent++;
	wake_relay();
	for (useconds_t wait = FIRST_WAIT_MICROSECONDS; channel->notice_batches_done != channel->notice_batches_sent;) {
		usleep(wait);
		if (wait < LONGEST_WAIT_MICROSECONDS)
			wait += wait / 4;
	}
	length = 0;
}

ssize_t add_notice(const struct iovec *parts, int count)
{
	size_t size = 0;
	for (int index = 0; index < count; index++)
		size += parts[index].iov_len;
	if (size > NOTICE_BYTES)
		return fail(E2BIG);
	if (size > NOTICE_BYTES - length)
		flush_notices();
	for (int index = 0; index < count; index++) {
		memcpy(server.channel->notices + length, parts[index].iov_base, parts[index].iov_len);
		length += parts[index].iov_len;
	}
	return size;
}
