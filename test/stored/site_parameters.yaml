/**:
  ros__parameters:
    site: plan.geojson
    journal: journal.jsonl
    site_picture: site.png
    web_port: 8080
    web_host: 127.0.0.1
    web_names: control.example
    alerts:
      unseen_time: 20.0
      least_seen: 0.8
      alert_delay: 3.0
      clear_time: 15.0
      forecast_time: 90.0
    sensor:
      gimbal_frame: airframe
      camera:
        point_height: 1.5
        min_person_pixels: 10.0
