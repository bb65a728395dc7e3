make -C /in -j "$(nproc)" OUT=/out sanitized
