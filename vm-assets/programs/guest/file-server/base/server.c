#include "server.h"

struct server server;
pthread_mutex_t tables = PTHREAD_MUTEX_INITIALIZER;
