"""The public names of the release that had only version 1 transcripts. They never change."""

NAMES = {
    "Client": "add_reaction clear_reactions delete_message edit_message emojis fetch_channel "
    "fetch_guild fetch_guilds fetch_user get_all_channels get_all_members get_channel get_emoji "
    "get_guild get_message get_user guilds latency remove_reaction send_file send_message "
    "send_typing user users wait_for wait_for_message wait_for_reaction",
    "Context": "author bot channel fetch_message guild history me message pins reply send typing",
    "Guild": "active_threads ban bans categories channels create_category create_role "
    "create_text_channel create_voice_channel created_at default_role description emojis "
    "features fetch_ban fetch_channel fetch_channels fetch_member fetch_members fetch_roles "
    "get_channel get_channel_or_thread get_member get_member_named get_role get_thread icon id "
    "kick me member_count members name owner owner_id preferred_locale "
    "premium_subscription_count premium_tier roles system_channel text_channels threads "
    "unavailable unban voice_channels",
    "TextChannel": "category category_id create_thread created_at delete delete_messages edit "
    "fetch_message get_partial_message guild history id is_nsfw jump_url members mention name "
    "nsfw permissions_for pins position purge send slowmode_delay threads topic type typing",
    "Thread": "add_user archived category category_id created_at delete delete_messages edit "
    "fetch_message get_partial_message guild history is_private join jump_url leave locked "
    "mention name owner owner_id parent parent_id permissions_for pins position purge "
    "remove_user send slowmode_delay type typing",
    "VoiceChannel": "bitrate category category_id created_at delete delete_messages edit "
    "fetch_message get_partial_message guild history jump_url members mention name "
    "permissions_for pins position purge send slowmode_delay type typing user_limit",
    "CategoryChannel": "category category_id channels created_at delete edit guild jump_url "
    "mention name permissions_for position text_channels type voice_channels",
    "ForumChannel": "category category_id created_at delete edit guild jump_url mention name "
    "permissions_for position threads topic type",
    "User": "avatar bot create_dm created_at discriminator display_avatar display_name "
    "dm_channel fetch_message global_name history mention mutual_guilds name pins send typing",
    "Member": "add_roles avatar ban bot color colour create_dm created_at discriminator "
    "display_avatar display_name dm_channel edit fetch_message get_role global_name guild "
    "guild_permissions history id is_timed_out joined_at kick mention move_to mutual_guilds "
    "name nick pending pins premium_since remove_roles roles send timed_out_until timeout "
    "top_role typing unban voice",
    "Role": "color colour created_at delete edit hoist is_default managed members mention "
    "mentionable name permissions position",
    "Message": "add_reaction attachments author channel channel_mentions clean_content "
    "clear_reaction clear_reactions content create_thread created_at delete edit edited_at "
    "embeds fetch guild id jump_url mention_everyone mentions pin pinned reactions reference "
    "remove_reaction reply role_mentions to_reference tts type unpin webhook_id",
    "Attachment": "content_type created_at filename height is_spoiler proxy_url read save size "
    "to_file url width",
    "Emoji": "animated from_dict from_str guild id is_custom_emoji is_unicode_emoji name url",
    "Permissions": "add_reactions administrator all attach_files ban_members change_nickname "
    "connect create_events create_expressions create_instant_invite create_private_threads "
    "create_public_threads deafen_members embed_links external_emojis external_stickers "
    "kick_members manage_channels manage_emojis manage_events manage_expressions manage_guild "
    "manage_messages manage_nicknames manage_permissions manage_roles manage_threads "
    "manage_webhooks mention_everyone moderate_members move_members mute_members none "
    "priority_speaker read_message_history read_messages request_to_speak send_messages "
    "send_messages_in_threads send_polls send_tts_messages send_voice_messages speak stream "
    "update use_application_commands use_embedded_activities use_external_apps "
    "use_external_emojis use_external_sounds use_soundboard use_voice_activation view_audit_log "
    "view_channel view_creator_monetization_analytics view_guild_insights",
    "discord": "AllowedMentions Asset Attachment BanEntry CategoryChannel ChannelType Client "
    "ClientException Color Colour Context DMChannel DiscordException DiscordServerError Embed "
    "Emoji File Forbidden ForumChannel Guild HTTPException Member Message MessageReference "
    "MessageType NotFound Object PartialEmoji Permissions RawEvent Reaction Role TextChannel "
    "Thread User VoiceChannel VoiceState abc errors utils",
    "events": "message message_edit message_delete bulk_message_delete reaction_add "
    "reaction_remove reaction_clear raw_message_edit raw_message_delete raw_bulk_message_delete "
    "raw_reaction_add raw_reaction_remove raw_reaction_clear typing member_join member_remove "
    "member_update member_ban member_unban guild_channel_create guild_channel_delete "
    "guild_channel_update thread_create thread_delete thread_update guild_role_create "
    "guild_role_delete guild_role_update voice_state_update",
}
