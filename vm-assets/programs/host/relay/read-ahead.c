#include "read-ahead.h"

#include <fcntl.h>
#include <string.h>

#include "kernel/device.h"
#include "slots.h"

enum { MIN_STEP_BYTES = 64 << 10, STEPS_BEFORE_READING_AHEAD = 2, SPARE_BUFFERS = 2 };

static void drop_window(struct relay *relay, struct window *window)
{
	if (window->state == LOADING)
		window->state = UNWANTED;
	if (window->state != LOADED)
		return;
	relay->large_in_use[window->large_buffer] = false;
	window->state = NO_WINDOW;
}

void drop_read_ahead(struct relay *relay)
{
	for (int index = 0; index < WINDOWS; index++)
		drop_window(relay, &relay->ahead.windows[index]);
	relay->ahead.steps = 0;
}

static bool is_anything_changing(const struct relay *relay)
{
	for (unsigned number = 0; number < relay->slot_count; number++)
		if (relay->slots[number].in_use && relay->slots[number].changes_data)
			return true;
	return relay->waiting_count > 0;
}

static bool has_room_to_spare(const struct relay *relay)
{
	unsigned free_buffers = 0;
	for (unsigned buffer = 0; buffer < relay->large_count; buffer++)
		free_buffers += !relay->large_in_use[buffer];
	return free_buffers > SPARE_BUFFERS && relay->outstanding < relay->slot_count / 2;
}

static void load_windows(struct relay *relay, struct read_request request)
{
	struct read_ahead *ahead = &relay->ahead;
	for (struct window *window = ahead->windows; window < ahead->windows + WINDOWS; window++) {
		if (window->state != NO_WINDOW || !has_room_to_spare(relay) || is_anything_changing(relay))
			continue;
		request.read.offset = ahead->loaded_until;
		request.read.size = relay->max_transfer;
		struct pending *pending = submit(relay, &request.header, (const char *)&request);
		pending->window = window;
		*window = (struct window){ LOADING, request.read.fh, request.read.offset, request.read.size, pending->large_buffer };
		ahead->loaded_until += request.read.size;
	}
}

static struct window *window_holding(struct relay *relay, const struct fuse_read_in *read)
{
	for (struct window *window = relay->ahead.windows; window < relay->ahead.windows + WINDOWS; window++) {
		bool is_usable = (window->state == LOADING || window->state == LOADED) && window->handle == read->fh;
		if (is_usable && read->offset >= window->offset && read->size <= window->length &&
		    read->offset - window->offset <= window->length - read->size)
			return window;
	}
	return NULL;
}

static bool answer_from(struct relay *relay, struct window *window, const struct read_request *request)
{
	if (!window || (window->state == LOADING && relay->ahead.parked_count == MAX_PARKED))
		return false;
	if (window->state == LOADING) {
		relay->ahead.parked[relay->ahead.parked_count++] = *request;
		return true;
	}
	size_t start = request->read.offset - window->offset;
	answer(relay->fuse, request->header.unique, 0, large_data(relay, window->large_buffer) + start, request->read.size);
	if (start + request->read.size == window->length)
		drop_window(relay, window);
	return true;
}

static void follow_reader(struct relay *relay, const struct fuse_read_in *read)
{
	struct read_ahead *ahead = &relay->ahead;
	bool is_next_step = read->fh == ahead->handle && read->offset == ahead->next_offset;
	if (!is_next_step || read->size < MIN_STEP_BYTES || read->size > relay->max_transfer / 4)
		drop_read_ahead(relay);
	else
		ahead->steps++;
	ahead->handle = read->fh;
	ahead->next_offset = read->offset + read->size;
	if (ahead->steps <= STEPS_BEFORE_READING_AHEAD || ahead->loaded_until < ahead->next_offset)
		ahead->loaded_until = ahead->next_offset;
	for (struct window *window = ahead->windows; window < ahead->windows + WINDOWS; window++)
		if (window->state == LOADED && window->offset + window->length <= read->offset)
			drop_window(relay, window);
}

bool answer_from_read_ahead(struct relay *relay, const struct read_request *request)
{
	if (request->read.flags & O_DIRECT)
		return false;
	follow_reader(relay, &request->read);
	return answer_from(relay, window_holding(relay, &request->read), request);
}

void read_further_ahead(struct relay *relay, const struct read_request *latest)
{
	if (relay->ahead.steps >= STEPS_BEFORE_READING_AHEAD)
		load_windows(relay, *latest);
}

void note_window_loaded(struct relay *relay, struct window *window, size_t length)
{
	bool is_wanted = window->state == LOADING;
	window->state = LOADED;
	window->length = length;
	if (!is_wanted)
		drop_window(relay, window);

	struct read_request parked[MAX_PARKED];
	unsigned count = relay->ahead.parked_count;
	memcpy(parked, relay->ahead.parked, sizeof parked);
	relay->ahead.parked_count = 0;
	for (unsigned index = 0; index < count; index++)
		if (!answer_from(relay, window_holding(relay, &parked[index].read), &parked[index]))
			postpone(relay, &parked[index].header, (const char *)&parked[index]);
}
