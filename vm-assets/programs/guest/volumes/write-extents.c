/*
 * write-extents writes a sparse image from standard input to a block device.
 *
 * Usage: write-extents DEVICE
 *
 * Each extent in the input is its offset and its length, as little-endian 64-bit numbers, and then its bytes. An extent
 * of length 0 ends the input. The exit status is 0 only if all extents are synced to the device.
 */
#include <endian.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <unistd.h>

enum { MAX_EXTENT = 4 << 20 };

int main(int argc, char **argv)
{
	static _Alignas(4096) char bytes[MAX_EXTENT];
	int device = argc == 2 ? open(argv[1], O_WRONLY | O_DIRECT | O_EXCL) : -1;
	for (uint64_t header[2]; device >= 0 && fread(header, sizeof header, 1, stdin);) {
		uint64_t length = le64toh(header[1]);
		if (length == 0 && !fsync(device))
			return 0;
		if (length == 0 || length > MAX_EXTENT || !fread(bytes, length, 1, stdin))
			break;
		if (pwrite(device, bytes, length, le64toh(header[0])) != (ssize_t)length)
			break;
	}
	if (feof(stdin))
		fputs("The image was cut off.\n", stderr);
	else
		perror("write");
	return 1;
}
