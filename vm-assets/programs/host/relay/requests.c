#include "requests.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "kernel/device.h"
#include "known/absences.h"
#include "known/attributes.h"
#include "read-ahead.h"
#include "slots.h"

bool can_take_request(const struct relay *relay)
{
	return relay->outstanding < relay->slot_count && relay->waiting_count + relay->ahead.parked_count < MAX_WAITING;
}

static void take_read(struct relay *relay, const struct fuse_in_header *header, const char *bytes)
{
	struct read_request request;
	memcpy(&request, bytes, sizeof request);
	request.header = *header;
	/* A shorter answer would pass for the end of the file. */
	if (request.read.size > relay->max_transfer)
		answer(relay->fuse, header->unique, EIO, NULL, 0);
	else if (!answer_from_read_ahead(relay, &request) && !submit(relay, header, (const char *)&request))
		postpone(relay, header, (const char *)&request);
	read_further_ahead(relay, &request);
}

enum progress take_request(struct relay *relay)
{
	if (!can_take_request(relay))
		return IDLE;
	char *request = request_buffer(relay);
	ssize_t length = read(relay->fuse, request, relay->max_transfer + PAGE);
	if (length < 0 && (errno == EAGAIN || errno == EINTR || errno == ENOENT))
		return IDLE;
	if (length < 0 && errno == ENODEV)
		return UNMOUNTED;
	if (length < (ssize_t)sizeof(struct fuse_in_header))
		return BROKEN;

	struct fuse_in_header header = header_of(request, length);
	if (answer_if_absent(relay, &header, request) || answer_if_recent(relay, &header, request))
		return PROGRESSED;
	note_forgotten(relay, &header, request);
	note_request(relay, &header, request);
	if (may_change_data(header.opcode))
		drop_read_ahead(relay);
	/* Requests can't be interrupted, as in ZFS itself. ENOSYS stops the kernel from sending more interrupts. */
	if (header.opcode == FUSE_INTERRUPT)
		answer(relay->fuse, header.unique, ENOSYS, NULL, 0);
	else if (header.opcode == FUSE_READ && length == sizeof(struct read_request))
		take_read(relay, &header, request);
	else if (!submit(relay, &header, request))
		postpone(relay, &header, request);
	return PROGRESSED;
}
