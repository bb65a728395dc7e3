/* Stands in for the one header that the cross-compiler lacks. It follows getxattr(2), listxattr(2) and setxattr(2). */
#include <sys/types.h>

#define XATTR_NOFOLLOW 1

ssize_t listxattr(const char *, char *, size_t, int);
ssize_t flistxattr(int, char *, size_t, int);
ssize_t fgetxattr(int, const char *, void *, size_t, u_int32_t, int);
int fsetxattr(int, const char *, const void *, size_t, u_int32_t, int);
