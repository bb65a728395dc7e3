# Headless Poolbar. "npm run container" makes its context, release/container.
ARG BASE=debian:trixie-slim
FROM ${BASE}

RUN case "$(dpkg --print-architecture)" in arm64) qemu=qemu-system-arm ;; *) qemu=qemu-system-x86 ;; esac \
 && apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
      "$qemu" nodejs fuse3 openssh-client restic ca-certificates procps tini \
 && rm -rf /var/lib/apt/lists/*

COPY . /opt/poolbar
RUN ln -s /opt/poolbar/dist/poolbar.cjs /usr/local/bin/poolbar \
 && for tool in zfs zpool; do \
      printf '#!/bin/sh\nexec poolbar %s "$@"\n' "$tool" >"/usr/local/bin/$tool" && chmod 755 "/usr/local/bin/$tool"; \
    done

ENV POOLBAR_STATE_DIR=/data/.poolbar POOLBAR_CACHE_DIR=/var/cache/poolbar POOLBAR_MOUNT_ROOT=/mnt VM_NFS_PORT=12049
WORKDIR /data
VOLUME /data
EXPOSE 12049
HEALTHCHECK --interval=30s --timeout=20s --start-period=180s CMD poolbar status | grep -q '^VM: running'
# tini passes SIGTERM on, and reaps QEMU and the relays, which are detached.
ENTRYPOINT ["tini", "-g", "--", "/opt/poolbar/entrypoint"]
CMD ["poolbar", "serve"]
