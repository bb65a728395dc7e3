/* Answers one request, through libfuse. */
#pragma once
#include "../ops/exchange.h"

void dispatch_begin(void);
void dispatch(struct exchange *exchange);
