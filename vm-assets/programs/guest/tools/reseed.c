/*
 * reseed mixes standard input into the kernel's random generator and rekeys it, so that a resumed guest does not repeat
 * its random numbers.
 */
#include <fcntl.h>
#include <linux/random.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

int main(void)
{
	struct {
		int bits, length;
		char bytes[64];
	} seed = { 512, 64, { 0 } };
	int generator = open("/dev/random", O_WRONLY);
	if (fread(seed.bytes, sizeof seed.bytes, 1, stdin) != 1 || ioctl(generator, RNDADDENTROPY, &seed) ||
	    ioctl(generator, RNDRESEEDCRNG)) {
		perror("reseed");
		return 1;
	}
	return 0;
}
