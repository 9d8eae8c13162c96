"""Audio in, minutes out. No audio is stored or sent, and the service is known only over HTTP."""
