"""What programs and files may rely on: messages, profiles and configuration."""
