"""Commands by post. What a channel from another package needs is here; see docs/plugins.md."""

from gcs.station.remote.channel import Channel, ChannelError, Picture, Post, Reply

__all__ = ["Channel", "ChannelError", "Picture", "Post", "Reply"]
