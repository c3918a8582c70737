BEGIN TRANSACTION;
CREATE TABLE accounts (
	name VARCHAR(64) NOT NULL, 
	role VARCHAR(16) NOT NULL, 
	password_hash VARCHAR(256) NOT NULL, 
	PRIMARY KEY (name)
);
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0002');
CREATE TABLE alerts (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	vehicle TEXT, 
	condition TEXT NOT NULL, 
	code TEXT NOT NULL, 
	severity TEXT NOT NULL, 
	subject TEXT NOT NULL, 
	fields TEXT NOT NULL, 
	time BIGINT NOT NULL, 
	cleared BIGINT, 
	acknowledged BIGINT, 
	acknowledged_by TEXT
);
INSERT INTO "alerts" VALUES(1,'bus-17','limit/free_play/','limit','critical','free_play','{"value":29.19393844458131,"odometer_m":10000000,"unit":"mm","residual_km":0.0}',1797750000,NULL,NULL,NULL);
INSERT INTO "alerts" VALUES(2,'bus-17','sensor_fault/force_n/open','sensor_fault','warning','force_n','{"fault":"open"}',1797750000,NULL,NULL,NULL);
INSERT INTO "alerts" VALUES(3,'bus-17','gap/s1/10','gap','warning','s1','{"records":2,"missing_km":null}',1797750000,NULL,NULL,NULL);
CREATE TABLE api_tokens (
	account VARCHAR(64) NOT NULL, 
	label VARCHAR(64) NOT NULL, 
	secret_hash VARCHAR(64) NOT NULL, 
	PRIMARY KEY (account, label), 
	FOREIGN KEY(account) REFERENCES accounts (name), 
	UNIQUE (secret_hash)
);
CREATE TABLE assessments (
	vehicle TEXT NOT NULL, 
	revision BIGINT NOT NULL, 
	health_revision BIGINT NOT NULL, 
	config_revision BIGINT NOT NULL, 
	outlook TEXT NOT NULL, 
	health TEXT NOT NULL, 
	config TEXT NOT NULL, 
	conditions TEXT NOT NULL, 
	checkpoint TEXT NOT NULL, 
	PRIMARY KEY (vehicle)
);
INSERT INTO "assessments" VALUES('bus-17',8,7,7,'{"id":"bus-17","profile":"bus-clutch","state":"limit","odometer_m":10000000,"as_of":1797750000,"last_seen":1797750000,"daily_km":200.0,"parameters":{"free_play":{"component":"clutch","level":"limit","odometer_m":10000000,"since_repair_km":6000.0,"quantiles_km":[0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0,0.0]},"force_drop":{"component":"slave_cylinder","level":"ok","odometer_m":10000000,"since_repair_km":6000.0,"quantiles_km":[4356.3,6885.6,8417.3,11251.6,14971.0,19851.8,26256.6,31721.0,48049.7]},"air_leak":{"component":"air_booster","level":"ok","odometer_m":10000000,"since_repair_km":6000.0,"quantiles_km":[1613.5,2075.3,2323.2,2739.6,3227.3,3798.5,4467.5,4986.8,6352.3]}}}','{"vehicle":"bus-17","profile":"bus-clutch","state":"limit","level":"limit","odometer_m":10000000,"potential":355.70580477514153,"weakest":"clutch","residual_km":{"median":0.0,"lower":0.0,"upper":0.0},"due":"2026-12-20","daily_km":200.0,"daily_km_from":"profile","components":{"clutch":{"level":"limit","potential":0.0,"residual_km":{"median":0.0,"lower":0.0,"upper":0.0},"due":"2026-12-20","weakest":"free_play"},"slave_cylinder":{"level":"ok","potential":850.9227108777903,"residual_km":{"median":14970.982819684608,"lower":6885.599541848165,"upper":31720.983116492236},"due":"2027-03-05","weakest":"force_drop"},"air_booster":{"level":"ok","potential":334.7633050393482,"residual_km":{"median":3227.335350137834,"lower":2075.2797962705495,"upper":4986.752801226417},"due":"2027-01-05","weakest":"air_leak"}},"parameters":{"free_play":{"level":"limit","value":29.205288028477952,"odometer_m":10000000,"potential":0.0,"residual_km":{"median":0.0,"lower":0.0,"upper":0.0},"guaranteed_km":0.0,"notes":["past_limit"],"component":"clutch","unit":"mm","since_repair_km":6000.0,"due":"2026-12-20","stale":false},"force_drop":{"level":"ok","value":109.38140142757662,"odometer_m":10000000,"potential":850.9227108777903,"residual_km":{"median":14970.982819684608,"lower":6885.599541848165,"upper":31720.983116492236},"guaranteed_km":8417.331192171432,"notes":["no_history","beyond_span"],"component":"slave_cylinder","unit":"N/min","since_repair_km":6000.0,"due":"2027-03-05","stale":false},"air_leak":{"level":"ok","value":23.96568067905564,"odometer_m":10000000,"potential":334.7633050393482,"residual_km":{"median":3227.335350137834,"lower":2075.2797962705495,"upper":4986.752801226417},"guaranteed_km":2323.176832671548,"notes":[],"component":"air_booster","unit":"cm³/min","since_repair_km":6000.0,"due":"2027-01-05","stale":false}},"diagnosis":{"causes":[{"name":"linkage_wear","title":"Worn or loose release linkage","component":"clutch","probability":0.8281},{"name":"air_in_fluid","title":"Air in the hydraulic line","component":"slave_cylinder","probability":0.0688},{"name":"lining_wear","title":"Worn clutch lining","component":"clutch","probability":0.0518},{"name":"sensor_drift","title":"A sensor out of calibration","component":null,"probability":0.0318},{"name":"cylinder_seal","title":"Leaking slave cylinder seal","component":"slave_cylinder","probability":0.011},{"name":"booster_seal","title":"Leaking booster seal or valve","component":"air_booster","probability":0.0052},{"name":"air_line","title":"Leaking air line or fitting","component":"air_booster","probability":0.0034}],"signs":{"play_high":true,"play_low":false,"force_falls":false,"air_leaks":false},"assumed":true,"cases":1,"next_check":"spongy_pedal"},"silent":false,"faults":{"force_n":"open"},"gaps":[{"stream":"s1","first_seq":10,"last_seq":11,"missing_km":null,"recent":true}],"missing_records":2,"suspected_repairs":[],"unknown_parameters":[]}','{"version":30524401,"limits":{"free_play":{"nominal":14.0,"warning_upper":19.9,"limit_upper":24.1,"warning_lower":null,"limit_lower":null,"life_km":13600.0},"force_drop":{"nominal":108.8,"warning_upper":111.1,"limit_upper":112.7,"warning_lower":null,"limit_lower":null,"life_km":4300.0},"air_leak":{"nominal":8.0,"warning_upper":24.0,"limit_upper":32.0,"warning_lower":null,"limit_lower":null,"life_km":6400.0}},"priors":{"free_play":{"format":1,"side":1,"life_km":3928.32,"shares":[0.11507,0.17398,0.23071,0.28604,0.33726,0.39252,0.4451,0.49769,0.55028,0.60298,0.65805,0.71312,0.77011,0.82903,0.88794,0.94682,1.0],"used":[0.1129,0.17123,0.229,0.28647,0.33912,0.39381,0.44447,0.49569,0.54915,0.60443,0.66214,0.71856,0.77529,0.83273,0.88987,0.94741,1.0],"model":[0.1277,0.0003368,0.07224,0.3052],"habits":[-0.01494,0.07077,0.006125,0.2,0.7216,0.05,1.0,0.0,0.0],"lives":2},"air_leak":{"format":1,"side":1,"life_km":9188.0,"shares":[0.05056,0.09389,0.13722,0.17515,0.21394,0.25213,0.29546,0.33878,0.37115,0.41037,0.4537,0.52716,0.59002,0.65903,0.76264,0.88132,1.0],"used":[0.04542,0.0867,0.12946,0.16764,0.20617,0.24351,0.28555,0.32865,0.36238,0.40161,0.44287,0.51329,0.57559,0.64538,0.75174,0.87514,1.0],"model":[0.1409,0.0003335,0.1142,0.3363],"habits":[-0.003034,0.07077,0.005924,0.2,1.449,0.2396,1.0,0.0,0.0],"lives":2}},"repairs":[{"parameter":"free_play","odometer_m":4000000,"action":"replaced"},{"parameter":"force_drop","odometer_m":4000000,"action":"replaced"},{"parameter":"air_leak","odometer_m":4000000,"action":"replaced"}]}','["gap/s1/10","limit/free_play/","sensor_fault/force_n/open"]','{"release":"0.1.0/1","digest":"0e4c4511e5df48d2854f","basis":"9dccaa031c28ca5ddc1a","events":2,"happenings":{"nominals":{"free_play":14.0},"faults":{"s1":{"force_n":"open"}},"suspicions":[],"notices":[]},"tracks":{"free_play":{"tracker":[1,1,3,4000000,10000000,12,0,3.75189652863914e-05,0.4622617786149078,0.0,0,0,0,0.0,0.0,0.12728087324861517,1.0001470013213176,1.499866132614538,0.9947493588888227,0.010795284864989783,2.9593137346762537e-05,3.226712871088833e-05,7.270115975708772e-05,0.0019214399059345434,-0.001184130881333526,0.0037709243108778323],"last":[10000000,0,0,"s1",58,"free_play"],"repairs_taken":1,"start_m":4000000,"reading_m":10000000,"since_repair":12,"by_hand":false,"implausible":false,"suspicions":[],"rate_change":null,"fresh_inputs":{}},"force_drop":{"tracker":[1,1,1,4000000,10000000,12,0,0.00040737693739819876,0.18502891263142934,0.0,0,0,0,0.0,0.0,0.0,0.0,0.1490772891222097,0.08550666905892026,0.015266539058924694,0.00024415760001452727,0.00141841747552335,-0.000801727795899097,0.05477128765652725,-0.044503882492514676,0.038322044709507244],"last":[10000000,0,0,"s1",60,"force_drop"],"repairs_taken":1,"start_m":4000000,"reading_m":10000000,"since_repair":12,"by_hand":false,"implausible":false,"suspicions":[],"rate_change":null,"fresh_inputs":{}},"air_leak":{"tracker":[1,1,1,4000000,10000000,12,0,3.5093775999999994e-05,0.3814122141932075,0.0,0,0,0,0.0,0.0,0.0544188071397475,0.9924851859238538,0.6517514320626862,0.9989609660194737,-0.012951560191239747,2.5485881882197494e-05,6.288856700458239e-05,0.00011093082688104388,0.007514430300708284,-0.005532624275016049,0.009945296072800336],"last":[10000000,0,0,"s1",59,"air_leak"],"repairs_taken":1,"start_m":4000000,"reading_m":10000000,"since_repair":12,"by_hand":false,"implausible":false,"suspicions":[],"rate_change":null,"fresh_inputs":{}}},"marks":[[500000,0,1797750000,1],[1000000,0,1797750000,1],[1500000,0,1797750000,1],[2000000,0,1797750000,1],[2500000,0,1797750000,1],[3000000,0,1797750000,1],[3500000,0,1797750000,1],[4000000,0,1797750000,1],[4500000,0,1797750000,1],[5000000,0,1797750000,1],[5500000,0,1797750000,1],[6000000,0,1797750000,1],[6500000,0,1797750000,1],[7000000,0,1797750000,1],[7500000,0,1797750000,1],[8000000,0,1797750000,1],[8500000,0,1797750000,1],[9000000,0,1797750000,1],[9500000,0,1797750000,1],[10000000,0,1797750000,1]],"first_m":500000,"unknown":[],"cursors":{"s1":[58,60]},"spans":{"s1":[500000,10000000]}}');
INSERT INTO "assessments" VALUES('t-4',6,3,2,'{"id":"t-4","profile":"trolleybus","state":"ok","odometer_m":51200000,"as_of":1797000000,"last_seen":1797000000,"daily_km":170.0,"parameters":{"air_leak":{"component":"air_system","level":"unknown","odometer_m":null,"since_repair_km":null,"quantiles_km":[]},"pump_flow":{"component":"steering_pump","level":"ok","odometer_m":51200000,"since_repair_km":0.0,"quantiles_km":[612.6,13232.5,23430.2,47425.9,89087.5,161420.8,287006.6,421864.2,978277.5]},"valve_leak":{"component":"steering_valve","level":"unknown","odometer_m":null,"since_repair_km":null,"quantiles_km":[]}}}','{"vehicle":"t-4","profile":"trolleybus","state":"ok","level":"ok","odometer_m":51200000,"potential":652.1770434500862,"weakest":"steering_pump","residual_km":{"median":89087.45629597524,"lower":13232.463205356109,"upper":421864.22123195796},"due":"2028-05-18","daily_km":170.0,"daily_km_from":"profile","components":{"air_system":{"level":"unknown","potential":null,"residual_km":{"median":null,"lower":null,"upper":null},"due":null,"weakest":null},"steering_pump":{"level":"ok","potential":652.1770434500862,"residual_km":{"median":89087.45629597524,"lower":13232.463205356109,"upper":421864.22123195796},"due":"2028-05-18","weakest":"pump_flow"},"steering_valve":{"level":"unknown","potential":null,"residual_km":{"median":null,"lower":null,"upper":null},"due":null,"weakest":null}},"parameters":{"air_leak":{"level":"unknown","value":null,"odometer_m":null,"potential":null,"residual_km":{"median":null,"lower":null,"upper":null},"guaranteed_km":null,"notes":["no_history"],"component":"air_system","unit":"cm³/min","since_repair_km":null,"due":null,"stale":false},"pump_flow":{"level":"ok","value":8.70000143998704,"odometer_m":51200000,"potential":652.1770434500862,"residual_km":{"median":89087.45629597524,"lower":13232.463205356109,"upper":421864.22123195796},"guaranteed_km":23430.15801195438,"notes":["no_history","beyond_span"],"component":"steering_pump","unit":"L/min","since_repair_km":0.0,"due":"2028-05-18","stale":false},"valve_leak":{"level":"unknown","value":null,"odometer_m":null,"potential":null,"residual_km":{"median":null,"lower":null,"upper":null},"guaranteed_km":null,"notes":["no_history"],"component":"steering_valve","unit":"L/min","since_repair_km":null,"due":null,"stale":false}},"diagnosis":null,"silent":false,"faults":{},"gaps":[],"missing_records":0,"suspected_repairs":[],"unknown_parameters":[]}','{"version":30524400,"limits":{"air_leak":{"nominal":8.0,"warning_upper":24.0,"limit_upper":32.0,"warning_lower":null,"limit_lower":null,"life_km":6400.0},"pump_flow":{"nominal":8.86,"warning_upper":null,"limit_upper":null,"warning_lower":8.5,"limit_lower":8.4,"life_km":136600.0},"valve_leak":{"nominal":0.05,"warning_upper":0.19,"limit_upper":0.24,"warning_lower":null,"limit_lower":null,"life_km":215000.0}},"priors":{},"repairs":[]}','[]','{"release":"0.1.0/1","digest":"9b15e80e83ecfd62b46a","basis":"09bed1e0d77f69d9f681","events":0,"happenings":{"nominals":{},"faults":{},"suspicions":[],"notices":[]},"tracks":{"air_leak":{"tracker":null,"last":null,"repairs_taken":0,"start_m":null,"reading_m":null,"since_repair":0,"by_hand":false,"implausible":false,"suspicions":[],"rate_change":null,"fresh_inputs":{}},"pump_flow":{"tracker":[1,-1,1,51200000,51200000,1,0,0.0009,1.0,0.0,0,0,0,0.0,0.0,0.0,0.0,0.3478229565499138,1.0,0.0,0.0008999919000728993,0.0,0.0,6.579225001,0.0,0.1225],"last":[51200000,0,-0.34782608695652273,"@bench",8.7,"pump_flow"],"repairs_taken":0,"start_m":51200000,"reading_m":51200000,"since_repair":1,"by_hand":true,"implausible":false,"suspicions":[],"rate_change":null,"fresh_inputs":{}},"valve_leak":{"tracker":null,"last":null,"repairs_taken":0,"start_m":null,"reading_m":null,"since_repair":0,"by_hand":false,"implausible":false,"suspicions":[],"rate_change":null,"fresh_inputs":{}}},"marks":[[51200000,1797000000,1797750000,0]],"first_m":51200000,"unknown":[],"cursors":{"@bench":[1,1]},"spans":{"@bench":[51200000,51200000]}}');
CREATE TABLE changes (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	time BIGINT NOT NULL, 
	actor TEXT NOT NULL, 
	action TEXT NOT NULL, 
	subject TEXT NOT NULL, 
	detail TEXT NOT NULL
);
INSERT INTO "changes" VALUES(1,1797750000,'cli:depot','repair_added','bus-17','{"component":"clutch","odometer_m":4000000,"action":"replaced","time":null,"failed":null,"cause":"linkage_wear","cost":null,"note":"\u0417\u0430\u043c\u0435\u043d\u0435\u043d\u043e","id":1,"vehicle":"bus-17"}');
INSERT INTO "changes" VALUES(2,1797750000,'cli:depot','repair_added','bus-17','{"component":"slave_cylinder","odometer_m":4000000,"action":"replaced","time":null,"failed":null,"cause":null,"cost":null,"note":"\u0417\u0430\u043c\u0435\u043d\u0435\u043d\u043e","id":2,"vehicle":"bus-17"}');
INSERT INTO "changes" VALUES(3,1797750000,'cli:depot','repair_added','bus-17','{"component":"air_booster","odometer_m":4000000,"action":"replaced","time":null,"failed":null,"cause":null,"cost":null,"note":"\u0417\u0430\u043c\u0435\u043d\u0435\u043d\u043e","id":3,"vehicle":"bus-17"}');
INSERT INTO "changes" VALUES(4,1797750000,'cli:depot','vehicle_added','t-4','{"title":"Route 4","profile":"trolleybus","retired":false,"daily_km":null}');
INSERT INTO "changes" VALUES(5,1797750000,'cli:depot','readings_added','t-4','{"count":1,"readings":[{"parameter":"pump_flow","odometer_m":51200000,"value":8.7,"time":1797000000}]}');
INSERT INTO "changes" VALUES(6,1797750000,'cli:depot','lay_up_added','t-4','{"first_day":"2027-01-04","last_day":"2027-01-15","note":"","id":1,"vehicle":"t-4"}');
CREATE TABLE counters (
	name TEXT NOT NULL, 
	value BIGINT NOT NULL, 
	PRIMARY KEY (name)
);
INSERT INTO "counters" VALUES('quarantined',1);
INSERT INTO "counters" VALUES('revision',8);
CREATE TABLE dismissals (
	vehicle TEXT NOT NULL, 
	parameter TEXT NOT NULL, 
	odometer_m BIGINT NOT NULL, 
	PRIMARY KEY (vehicle, parameter, odometer_m)
);
CREATE TABLE events (
	stream BIGINT NOT NULL, 
	seq INTEGER NOT NULL, 
	kind TEXT NOT NULL, 
	odometer_m BIGINT NOT NULL, 
	fields TEXT NOT NULL, 
	time BIGINT, 
	received BIGINT NOT NULL, 
	PRIMARY KEY (stream, seq)
)
 WITHOUT ROWID

;
INSERT INTO "events" VALUES(1,61,'sensor_fault',10000000,'{"channel":"force_n","fault":"open","active":true}',NULL,1797750000);
INSERT INTO "events" VALUES(1,62,'nominal',10000000,'{"parameter":"free_play","value":14.0}',NULL,1797750000);
CREATE TABLE lay_ups (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	vehicle TEXT NOT NULL, 
	first_day DATE NOT NULL, 
	last_day DATE NOT NULL, 
	note TEXT NOT NULL
);
INSERT INTO "lay_ups" VALUES(1,'t-4','2027-01-04','2027-01-15','');
CREATE TABLE profiles (
	name TEXT NOT NULL, 
	body TEXT NOT NULL, 
	lessons TEXT NOT NULL, 
	digest TEXT NOT NULL, 
	taught BIGINT NOT NULL, 
	learned BIGINT NOT NULL, 
	PRIMARY KEY (name)
);
INSERT INTO "profiles" VALUES('bus-clutch','{"format":1,"name":"bus-clutch","title":"Bus with a clutch","window_km":25.0,"isolated_volume_cm3":1000.0,"daily_km":200.0,"costs":{"currency":"EUR","labour_per_hour":35.0,"downtime_per_hour":45.0,"visit_hours":2.0,"income_per_km":0.01,"road_failure":900.0,"inspection":25.0},"components":[{"name":"clutch","title":"Clutch","weight":0.4,"passive_share":0.0,"price":220.0,"labour_hours":3.0,"parameters":[{"nominal":13.9,"warning_upper":19.9,"limit_upper":24.1,"warning_lower":null,"limit_lower":null,"life_km":13600.0,"name":"free_play","title":"Free play","unit":"mm","source":"free_play","plausible_min":0.0,"plausible_max":60.0,"channel":null,"gate":[],"settle_s":1.0,"formula":null,"lining":null}]},{"name":"slave_cylinder","title":"Slave cylinder","weight":0.3,"passive_share":0.0,"price":45.0,"labour_hours":1.0,"parameters":[{"nominal":108.8,"warning_upper":111.1,"limit_upper":112.7,"warning_lower":null,"limit_lower":null,"life_km":4300.0,"name":"force_drop","title":"Force drop","unit":"N/min","source":"force_drop","plausible_min":-50.0,"plausible_max":3000.0,"channel":null,"gate":[],"settle_s":1.0,"formula":null,"lining":null}]},{"name":"air_booster","title":"Air booster","weight":0.3,"passive_share":0.0,"price":90.0,"labour_hours":1.5,"parameters":[{"nominal":8.0,"warning_upper":24.0,"limit_upper":32.0,"warning_lower":null,"limit_lower":null,"life_km":6400.0,"name":"air_leak","title":"Air leak","unit":"cm\u00b3/min","source":"air_leak","plausible_min":-20.0,"plausible_max":5000.0,"channel":null,"gate":[],"settle_s":1.0,"formula":null,"lining":null}]}],"diagnosis":{"assumed":true,"worth_cases":20.0,"signs":[{"name":"play_high","title":"Free play has grown","parameter":"free_play","shows":"high"},{"name":"play_low","title":"Free play has shrunk","parameter":"free_play","shows":"low"},{"name":"force_falls","title":"Force falls under a held pedal","parameter":"force_drop","shows":"worn"},{"name":"air_leaks","title":"Air leaks","parameter":"air_leak","shows":"worn"},{"name":"slips","title":"The clutch slips under load","parameter":null,"shows":"worn"},{"name":"fluid_trace","title":"Fluid at the slave cylinder","parameter":null,"shows":"worn"},{"name":"spongy_pedal","title":"The pedal is spongy","parameter":null,"shows":"worn"},{"name":"booster_hiss","title":"The booster hisses","parameter":null,"shows":"worn"},{"name":"gauge_agrees","title":"A hand gauge confirms the reading","parameter":null,"shows":"worn"}],"causes":[{"name":"linkage_wear","title":"Worn or loose release linkage","component":"clutch","prior":0.17,"signs":{"play_high":0.9,"play_low":0.02,"force_falls":0.08,"air_leaks":0.08,"slips":0.05,"fluid_trace":0.03,"spongy_pedal":0.1,"booster_hiss":0.03,"gauge_agrees":0.95}},{"name":"lining_wear","title":"Worn clutch lining","component":"clutch","prior":0.13,"signs":{"play_high":0.25,"play_low":0.6,"force_falls":0.08,"air_leaks":0.08,"slips":0.7,"fluid_trace":0.03,"spongy_pedal":0.05,"booster_hiss":0.03,"gauge_agrees":0.95}},{"name":"cylinder_seal","title":"Leaking slave cylinder seal","component":"slave_cylinder","prior":0.27,"signs":{"play_high":0.12,"play_low":0.02,"force_falls":0.92,"air_leaks":0.08,"slips":0.05,"fluid_trace":0.75,"spongy_pedal":0.35,"booster_hiss":0.03,"gauge_agrees":0.95}},{"name":"air_in_fluid","title":"Air in the hydraulic line","component":"slave_cylinder","prior":0.08,"signs":{"play_high":0.45,"play_low":0.02,"force_falls":0.55,"air_leaks":0.08,"slips":0.03,"fluid_trace":0.1,"spongy_pedal":0.9,"booster_hiss":0.03,"gauge_agrees":0.95}},{"name":"booster_seal","title":"Leaking booster seal or valve","component":"air_booster","prior":0.2,"signs":{"play_high":0.08,"play_low":0.02,"force_falls":0.12,"air_leaks":0.92,"slips":0.05,"fluid_trace":0.03,"spongy_pedal":0.05,"booster_hiss":0.8,"gauge_agrees":0.95}},{"name":"air_line","title":"Leaking air line or fitting","component":"air_booster","prior":0.1,"signs":{"play_high":0.08,"play_low":0.02,"force_falls":0.08,"air_leaks":0.9,"slips":0.05,"fluid_trace":0.03,"spongy_pedal":0.05,"booster_hiss":0.1,"gauge_agrees":0.95}},{"name":"sensor_drift","title":"A sensor out of calibration","component":null,"prior":0.05,"signs":{"play_high":0.3,"play_low":0.2,"force_falls":0.25,"air_leaks":0.25,"slips":0.03,"fluid_trace":0.03,"spongy_pedal":0.05,"booster_hiss":0.03,"gauge_agrees":0.05}}]}}','{"priors":{"free_play":{"format":1,"side":1,"life_km":3928.32,"shares":[0.11507,0.17398,0.23071,0.28604,0.33726,0.39252,0.4451,0.49769,0.55028,0.60298,0.65805,0.71312,0.77011,0.82903,0.88794,0.94682,1.0],"used":[0.1129,0.17123,0.229,0.28647,0.33912,0.39381,0.44447,0.49569,0.54915,0.60443,0.66214,0.71856,0.77529,0.83273,0.88987,0.94741,1.0],"model":[0.1277,0.0003368,0.07224,0.3052],"habits":[-0.01494,0.07077,0.006125,0.2,0.7216,0.05,1.0,0.0,0.0],"lives":2},"air_leak":{"format":1,"side":1,"life_km":9188.0,"shares":[0.05056,0.09389,0.13722,0.17515,0.21394,0.25213,0.29546,0.33878,0.37115,0.41037,0.4537,0.52716,0.59002,0.65903,0.76264,0.88132,1.0],"used":[0.04542,0.0867,0.12946,0.16764,0.20617,0.24351,0.28555,0.32865,0.36238,0.40161,0.44287,0.51329,0.57559,0.64538,0.75174,0.87514,1.0],"model":[0.1409,0.0003335,0.1142,0.3363],"habits":[-0.003034,0.07077,0.005924,0.2,1.449,0.2396,1.0,0.0,0.0],"lives":2}},"typical_life_km":{"free_play":3987.0091658173114,"air_leak":9215.876574961037},"cases":[["linkage_wear",{"play_high":true,"play_low":false,"force_falls":false,"air_leaks":false}]]}','0e4c4511e5df48d2854f',1,1);
INSERT INTO "profiles" VALUES('trolleybus','{"format":1,"name":"trolleybus","title":"Trolleybus","window_km":25.0,"isolated_volume_cm3":1000.0,"daily_km":170.0,"costs":{"currency":"EUR","labour_per_hour":35.0,"downtime_per_hour":45.0,"visit_hours":2.0,"income_per_km":0.001,"road_failure":900.0,"inspection":25.0},"components":[{"name":"air_system","title":"Air system","weight":0.2,"passive_share":0.0,"price":90.0,"labour_hours":1.5,"parameters":[{"nominal":8.0,"warning_upper":24.0,"limit_upper":32.0,"warning_lower":null,"limit_lower":null,"life_km":6400.0,"name":"air_leak","title":"Air leak","unit":"cm\u00b3/min","source":"air_leak","plausible_min":-20.0,"plausible_max":5000.0,"channel":null,"gate":[],"settle_s":1.0,"formula":null,"lining":null}]},{"name":"steering_pump","title":"Steering pump","weight":0.4,"passive_share":0.0,"price":260.0,"labour_hours":2.5,"parameters":[{"nominal":8.86,"warning_upper":null,"limit_upper":null,"warning_lower":8.5,"limit_lower":8.4,"life_km":136600.0,"name":"pump_flow","title":"Pump flow","unit":"L/min","source":"sampled","plausible_min":0.0,"plausible_max":30.0,"channel":"pump_flow_lpm","gate":[{"channel":"pump_flow_lpm","min":4.0,"max":null}],"settle_s":2.0,"formula":null,"lining":null}]},{"name":"steering_valve","title":"Steering valve","weight":0.4,"passive_share":0.0,"price":340.0,"labour_hours":4.0,"parameters":[{"nominal":0.05,"warning_upper":0.19,"limit_upper":0.24,"warning_lower":null,"limit_lower":null,"life_km":215000.0,"name":"valve_leak","title":"Valve leak","unit":"L/min","source":"sampled","plausible_min":-0.05,"plausible_max":10.0,"channel":"valve_leak_lpm","gate":[{"channel":"pump_flow_lpm","min":4.0,"max":null}],"settle_s":2.0,"formula":null,"lining":null}]}],"diagnosis":null}','{"priors":{},"typical_life_km":{},"cases":[]}','9b15e80e83ecfd62b46a',2,2);
CREATE TABLE quarantine (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	time BIGINT NOT NULL, 
	vehicle TEXT NOT NULL, 
	code TEXT NOT NULL, 
	reason TEXT NOT NULL, 
	size_bytes BIGINT NOT NULL, 
	excerpt TEXT NOT NULL
);
INSERT INTO "quarantine" VALUES(1,1797750000,'bus-17','unknown_kind','stream s1, seq 63: Input tag ''unheard_of'' found using ''kind'' does not match any of the expected tags: ''reading'', ''sensor_fault'', ''suspected_repair'', ''nominal'', ''notice''',33,'{"seq": 63, "kind": "unheard_of"}');
CREATE TABLE readings (
	stream BIGINT NOT NULL, 
	seq INTEGER NOT NULL, 
	parameter TEXT NOT NULL, 
	odometer_m BIGINT NOT NULL, 
	value DOUBLE NOT NULL, 
	spread DOUBLE NOT NULL, 
	count INTEGER NOT NULL, 
	time BIGINT, 
	received BIGINT NOT NULL, 
	PRIMARY KEY (stream, seq)
)
 WITHOUT ROWID

;
INSERT INTO "readings" VALUES(1,1,'free_play',500000,15.2134,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,2,'air_leak',500000,9.1993,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,3,'force_drop',500000,108.8381,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,4,'free_play',1000000,16.4651,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,5,'air_leak',1000000,10.5691,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,6,'force_drop',1000000,108.8964,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,7,'free_play',1500000,17.7323,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,8,'air_leak',1500000,11.9202,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,9,'force_drop',1500000,108.9258,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,12,'force_drop',2000000,108.9849,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,13,'free_play',2500000,20.2614,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,14,'air_leak',2500000,14.8247,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,15,'force_drop',2500000,109.035,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,16,'free_play',3000000,21.529,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,17,'air_leak',3000000,16.2308,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,18,'force_drop',3000000,109.0686,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,19,'free_play',3500000,22.8575,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,20,'air_leak',3500000,17.141,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,21,'force_drop',3500000,109.1319,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,22,'free_play',4000000,24.1614,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,23,'air_leak',4000000,18.7839,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,24,'force_drop',4000000,109.1759,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,25,'free_play',4500000,15.1565,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,26,'air_leak',4500000,9.341,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,27,'force_drop',4500000,108.8291,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,28,'free_play',5000000,16.4725,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,29,'air_leak',5000000,10.8805,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,30,'force_drop',5000000,108.8764,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,31,'free_play',5500000,17.6442,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,32,'air_leak',5500000,12.0277,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,33,'force_drop',5500000,108.9444,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,34,'free_play',6000000,19.0736,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,35,'air_leak',6000000,13.3179,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,36,'force_drop',6000000,108.9942,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,37,'free_play',6500000,20.2672,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,38,'air_leak',6500000,14.5716,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,39,'force_drop',6500000,109.0542,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,40,'free_play',7000000,21.496,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,41,'air_leak',7000000,16.112,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,42,'force_drop',7000000,109.0926,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,43,'free_play',7500000,22.8455,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,44,'air_leak',7500000,17.2803,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,45,'force_drop',7500000,109.1269,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,46,'free_play',8000000,24.1735,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,47,'air_leak',8000000,18.7116,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,48,'force_drop',8000000,109.2088,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,49,'free_play',8500000,25.3826,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,50,'air_leak',8500000,20.2507,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,51,'force_drop',8500000,109.2443,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,52,'free_play',9000000,26.608,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,53,'air_leak',9000000,21.4071,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,54,'force_drop',9000000,109.2941,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,55,'free_play',9500000,27.8303,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,56,'air_leak',9500000,22.6555,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,57,'force_drop',9500000,109.3515,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,58,'free_play',10000000,29.2327,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,59,'air_leak',10000000,23.9674,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(1,60,'force_drop',10000000,109.3661,0.1,50,NULL,1797750000);
INSERT INTO "readings" VALUES(2,1,'pump_flow',51200000,8.7,0.0,1,1797000000,1797750000);
CREATE TABLE repairs (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	vehicle TEXT NOT NULL, 
	component TEXT NOT NULL, 
	odometer_m BIGINT NOT NULL, 
	action TEXT NOT NULL, 
	note TEXT NOT NULL, 
	time BIGINT, 
	failed BOOLEAN, 
	cause TEXT, 
	cost DOUBLE, 
	CONSTRAINT one_repair_at_a_place UNIQUE (vehicle, component, odometer_m)
);
INSERT INTO "repairs" VALUES(1,'bus-17','clutch',4000000,'replaced','Заменено',NULL,NULL,'linkage_wear',NULL);
INSERT INTO "repairs" VALUES(2,'bus-17','slave_cylinder',4000000,'replaced','Заменено',NULL,NULL,NULL,NULL);
INSERT INTO "repairs" VALUES(3,'bus-17','air_booster',4000000,'replaced','Заменено',NULL,NULL,NULL,NULL);
CREATE TABLE settings (
	"key" TEXT NOT NULL, 
	value TEXT, 
	PRIMARY KEY ("key")
);
CREATE TABLE statuses (
	vehicle TEXT NOT NULL, 
	online BOOLEAN NOT NULL, 
	body TEXT NOT NULL, 
	heard BIGINT, 
	PRIMARY KEY (vehicle)
);
CREATE TABLE streams (
	id INTEGER NOT NULL, 
	address TEXT NOT NULL, 
	vehicle TEXT NOT NULL, 
	name TEXT NOT NULL, 
	first INTEGER NOT NULL, 
	held TEXT NOT NULL, 
	refused TEXT NOT NULL, 
	readings BIGINT NOT NULL, 
	events BIGINT NOT NULL, 
	duplicates BIGINT NOT NULL, 
	heard BIGINT NOT NULL, 
	PRIMARY KEY (id), 
	UNIQUE (address)
);
INSERT INTO "streams" VALUES(1,'bus-17/s1','bus-17','s1',12,'1-9,12-62','63-63',58,2,0,1797750000);
INSERT INTO "streams" VALUES(2,'t-4/@bench','t-4','@bench',1,'1-1','',1,0,0,1797750000);
CREATE TABLE summaries (
	vehicle TEXT NOT NULL, 
	digest TEXT NOT NULL, 
	state TEXT NOT NULL, 
	level TEXT NOT NULL, 
	faults INTEGER NOT NULL, 
	gaps INTEGER NOT NULL, 
	suspected_repairs INTEGER NOT NULL, 
	potential DOUBLE, 
	weakest TEXT, 
	median_km DOUBLE, 
	lower_km DOUBLE, 
	upper_km DOUBLE, 
	odometer_m BIGINT, 
	due_at BIGINT, 
	last_seen BIGINT, 
	silent_at BIGINT, 
	silent BOOLEAN NOT NULL, 
	PRIMARY KEY (vehicle)
);
INSERT INTO "summaries" VALUES('bus-17','0e4c4511e5df48d2854f','limit','limit',1,1,0,3.5570580477514153017e+02,'clutch',0.0,0.0,0.0,10000000,1797750000,1797750000,1798009200,0);
INSERT INTO "summaries" VALUES('t-4','9b15e80e83ecfd62b46a','ok','ok',0,0,0,6.52177043450086216594e+02,'steering_pump',8.90874562959752365736e+04,1.32324632053561090292e+04,4.21864221231957955754e+05,51200000,1842277390,1797000000,1800888000,0);
CREATE TABLE vehicles (
	id TEXT NOT NULL, 
	title TEXT NOT NULL, 
	search TEXT NOT NULL, 
	profile TEXT NOT NULL, 
	retired BOOLEAN NOT NULL, 
	edits INTEGER NOT NULL, 
	registered BIGINT NOT NULL, 
	daily_km DOUBLE, 
	PRIMARY KEY (id)
);
INSERT INTO "vehicles" VALUES('bus-17','','bus-17','bus-clutch',0,0,1797750000,NULL);
INSERT INTO "vehicles" VALUES('t-4','Route 4','t-4 route 4','trolleybus',0,0,1797750000,NULL);
CREATE TABLE web_sessions (
	secret_hash VARCHAR(64) NOT NULL, 
	account VARCHAR(64) NOT NULL, 
	expires BIGINT NOT NULL, 
	PRIMARY KEY (secret_hash), 
	FOREIGN KEY(account) REFERENCES accounts (name)
);
CREATE TABLE webhook_cursor (
	id INTEGER NOT NULL, 
	alert_id BIGINT NOT NULL, 
	PRIMARY KEY (id)
);
CREATE TABLE work (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	vehicles TEXT NOT NULL
);
CREATE INDEX alerts_of_vehicle ON alerts (vehicle, condition);
CREATE INDEX assessments_by_revision ON assessments (revision);
CREATE INDEX lay_ups_of_vehicle ON lay_ups (vehicle);
CREATE INDEX streams_of_vehicle ON streams (vehicle);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('work',8);
INSERT INTO "sqlite_sequence" VALUES('quarantine',1);
INSERT INTO "sqlite_sequence" VALUES('repairs',3);
INSERT INTO "sqlite_sequence" VALUES('changes',6);
INSERT INTO "sqlite_sequence" VALUES('alerts',3);
INSERT INTO "sqlite_sequence" VALUES('lay_ups',1);
COMMIT;
