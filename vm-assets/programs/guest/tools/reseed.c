/* Mixes standard input into the kernel's random generator and rekeys it: a resumed guest must not repeat itself. */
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
