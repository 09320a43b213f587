"""Arrays to arrays: normalisation, extra bands, augmentation and patches."""
