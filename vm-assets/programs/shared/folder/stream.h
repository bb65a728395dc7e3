/*
 * The stream that brings a folder's copy up to date. Each step is a header, a name that ends in a zero byte, and a
 * payload. A name lies in the present folder, so no path is ever too long or leads through a link.
 */
#pragma once
#include <stdint.h>

enum {
	/* The copy's recordsize. Data is sent and compared in whole records, since ZFS stores a changed one whole. */
	RECORD_BYTES = 128 << 10,
	MAX_DATA_BYTES = 4 * RECORD_BYTES,
};

enum verb {
	ENTER,
	LEAVE,
	/* A folder must be empty by now. */
	REMOVE,
	/* HOLD moves an entry aside under `number`, and SHARE links it there. PLACE moves it from there to its name. */
	HOLD,
	SHARE,
	PLACE,
	/* `number` is the mode. */
	MAKE_FOLDER,
	/* Both begin a file, which FINISH or REVERT ends. `number` is the mode. */
	CREATE,
	UPDATE,
	/* `number` is the offset, which only rises. What is passed over is a hole. */
	DATA,
	/* `number` is the size, and the payload is the metadata and the packed attributes. */
	FINISH,
	/* The payload is the path in the last snapshot from which the file is put back. */
	REVERT,
	/* The payload is the metadata, and for a symlink its target with a zero byte. */
	SYMLINK,
	PIPE,
	/* For the present folder, with a payload as for FINISH. With `number` 0, its attributes stay. */
	FINISH_FOLDER,
	END,
};

struct step {
	uint16_t verb, name_bytes;
	uint32_t payload_bytes;
	uint64_t number;
};
