"""Networks on the image encoders of foundation models: SAM 2.1 and DINOv2."""
