/** Has ZFS make a pool by itself on a plain file, as another system would, and copies that file out as NAME.img. */
export const makeForeign = (box, name, options, script = 'true') =>
  box.sh(
    'poolbar exec -- sh -ec "$1" > "$2"',
    `mkdir -p /native; truncate -s 80M /native/f; zpool create -R /native/alt ${options} ${name} /native/f
     (${script}) >&2; zpool export ${name}; cat /native/f; rm -r /native`,
    `${name}.img`,
  );

/** Runs a script while the guest has another computer's host id. */
export const asAnotherHost = (script) =>
  `host_id=/sys/module/spl/parameters/spl_hostid; ours=$(poolbar exec -- cat $host_id)
   echo 7 | poolbar exec -- tee $host_id; ${script}; echo $ours | poolbar exec -- tee $host_id`;
