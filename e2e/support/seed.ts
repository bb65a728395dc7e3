import fc from 'fast-check';

// Fixed, so that a failure repeats. Set SEED to explore further.
fc.configureGlobal({ seed: Number(process.env.SEED ?? 20261221) });
