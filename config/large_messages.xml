<?xml version="1.0" encoding="UTF-8"?>
<!--
  A Fast DDS profile for a process that publishes messages of more than 0.5 MB, such as a lidar's
  driver. Name this file in that process's FASTRTPS_DEFAULT_PROFILES_FILE.

  A publisher passes messages to other processes through 0.5 MB of shared memory. The end of a larger
  message overwrites its start unless the subscriber keeps pace. A best-effort message is then lost,
  and a reliable one is sent again, up to seconds later. This adds 32 MB of shared memory. It names
  no network transport, so discovery reaches exactly as far as it did.
-->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>large_shared_memory</transport_id>
      <type>SHM</type>
      <segment_size>33554432</segment_size>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="large_messages" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>large_shared_memory</transport_id>
      </userTransports>
    </rtps>
  </participant>
</profiles>
