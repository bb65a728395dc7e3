# Run "npm run container" first. docs/containers.md explains the choices.
services:
  poolbar:
    image: poolbar
    build:
      context: ../../release/container
      dockerfile: ../../build/container/Dockerfile
    volumes:
      - ${POOLBAR_DATA:-./data}:/data
    # Sockets, which Docker Desktop's shared folders may not hold.
    tmpfs:
      - /data/.poolbar/run
    # Pools get a minute to close.
    stop_grace_period: 90s

    # For pools in the container's own /mnt. Without these, commands and the NFS port still work.
    cap_add:
      - SYS_ADMIN
    security_opt:
      - apparmor=unconfined
    devices:
      - /dev/fuse
      # Much faster, where the host has it:
      # - /dev/kvm

    # For "poolbar mount 127.0.0.1:12049 POOL DIR" on the host. This lets every user of the host, and every
    # container on this one's network, read and write the pools. Remove both if you don't want that.
    environment:
      POOLBAR_NFS_OPEN: '1'
    ports:
      - 127.0.0.1:12049:12049
