/* Dispatches one request to its handler through libfuse, with the caller's credentials. */
#pragma once
#include "../ops/exchange.h"

void dispatch_begin(void);
void dispatch(struct exchange *exchange);
