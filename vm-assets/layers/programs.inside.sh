cd /in
gcc -O2 -Wall -Werror -s -o /out/agent agent.c
gcc -O2 -Wall -Werror -s -I/usr/include/fuse3 -o /out/disk-as-file disk-as-file.c -lfuse3
gcc -O2 -Wall -Werror -s -o /out/reseed reseed.c
gcc -O2 -Wall -Werror -s -o /out/snapshot snapshot.c
gcc -O2 -Wall -Werror -s -shared -fPIC -I/usr/include/fuse3 -o /out/no-space.so no-space.c
