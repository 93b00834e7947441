export const IS_THOROUGH = Boolean(process.env.GUSTLINE_THOROUGH);

/** Cases that are very long, or much like another, and so are left to the check before a release. */
export const ifThorough = (...cases) => (IS_THOROUGH ? cases : []);
