-- A simulated database at schema 0001. Every later release must open it. Never edit it.
CREATE TABLE public.alembic_version (
    version_num character varying(32) NOT NULL
);
CREATE TABLE public.batches (
    stream_id bigint NOT NULL,
    team text NOT NULL,
    label text NOT NULL,
    first_number bigint NOT NULL,
    size bigint NOT NULL,
    opened_at text NOT NULL,
    closed_after bigint
);
ALTER TABLE ONLY public.batches ALTER COLUMN stream_id SET STATISTICS 0;
CREATE TABLE public.events (
    stream_id bigint NOT NULL,
    seq bigint NOT NULL,
    body text NOT NULL,
    hash text NOT NULL
);
ALTER TABLE ONLY public.events ALTER COLUMN stream_id SET STATISTICS 0;
CREATE TABLE public.heads (
    stream_id bigint NOT NULL,
    seq bigint NOT NULL,
    checkpoint_seq bigint NOT NULL,
    hash text NOT NULL,
    extremes text NOT NULL,
    started bigint NOT NULL,
    finished bigint NOT NULL,
    abandoned bigint NOT NULL,
    abstained bigint NOT NULL,
    discoveries bigint NOT NULL,
    wealth double precision NOT NULL,
    fdp_estimate double precision NOT NULL,
    next_alpha_t double precision,
    refusal text,
    archived_at text,
    import_id text,
    import_expires text
);
CREATE TABLE public.landmarks (
    stream_id bigint NOT NULL,
    seq bigint NOT NULL,
    number bigint NOT NULL
);
ALTER TABLE ONLY public.landmarks ALTER COLUMN stream_id SET STATISTICS 0;
CREATE TABLE public.snapshots (
    stream_id bigint NOT NULL,
    seq bigint NOT NULL,
    checksum text NOT NULL,
    state text NOT NULL
);
CREATE TABLE public.streams (
    id bigint NOT NULL,
    name text NOT NULL,
    created_at text NOT NULL,
    settings text NOT NULL,
    description text,
    deadline_seconds bigint
);
CREATE TABLE public.teams (
    stream_id bigint NOT NULL,
    team text NOT NULL,
    started bigint NOT NULL,
    running bigint NOT NULL,
    discoveries bigint NOT NULL,
    starts_that_day bigint NOT NULL,
    stakes double precision NOT NULL,
    day text NOT NULL,
    max_running bigint,
    max_starts_per_day bigint
);
ALTER TABLE ONLY public.teams ALTER COLUMN stream_id SET STATISTICS 0;
CREATE TABLE public.tests (
    stream_id bigint NOT NULL,
    number bigint NOT NULL,
    team text NOT NULL,
    status text NOT NULL,
    started_at text NOT NULL,
    start_receipt text NOT NULL,
    alpha_t double precision NOT NULL,
    stake double precision NOT NULL,
    wealth double precision NOT NULL,
    fdp_estimate double precision NOT NULL,
    lag bigint NOT NULL,
    conflicts_total bigint NOT NULL,
    conflicts_running bigint NOT NULL,
    conflicts_lag bigint NOT NULL,
    conflicts_batch bigint NOT NULL,
    key text,
    name text,
    batch text,
    deadline text,
    metadata text,
    fields text,
    reported text,
    p_value double precision,
    e_value double precision,
    rejected boolean,
    decision_time bigint,
    finished_at text,
    reason text,
    end_receipt text,
    CONSTRAINT level_in_range CHECK (((alpha_t >= (0)::double precision) AND (alpha_t <= (1)::double precision))),
    CONSTRAINT p_value_in_range CHECK (((p_value >= (0)::double precision) AND (p_value <= (1)::double precision)))
);
ALTER TABLE ONLY public.tests ALTER COLUMN stream_id SET STATISTICS 0;
CREATE TABLE public.tokens (
    id text NOT NULL,
    hash text NOT NULL,
    role text NOT NULL,
    team text NOT NULL,
    created_at text NOT NULL,
    name text,
    streams text,
    expires_at text,
    revoked_at text
);
INSERT INTO public.alembic_version VALUES ('0001');
INSERT INTO public.batches VALUES (28619087385967, '', '5.0', 2, 1, '2026-12-18T21:14:34.757103Z', NULL);
INSERT INTO public.batches VALUES (28619087385967, '', '5.1', 10, 2, '2026-12-18T21:14:34.772623Z', NULL);
INSERT INTO public.batches VALUES (28619087385967, '', '5.2', 13, 2, '2026-12-18T21:14:34.775802Z', NULL);
INSERT INTO public.batches VALUES (28619087385967, 'a', '5.0', 5, 1, '2026-12-18T21:14:34.764609Z', 5);
INSERT INTO public.batches VALUES (28619087385967, 'a', '5.1', 6, 2, '2026-12-18T21:14:34.767426Z', 9);
INSERT INTO public.batches VALUES (28619087385967, 'a', '5.2', 14, 2, '2026-12-18T21:14:34.776761Z', 16);
INSERT INTO public.batches VALUES (28619087385967, 'a', '5.3', 18, 2, '2026-12-18T21:14:34.784518Z', 19);
INSERT INTO public.batches VALUES (60885769733090, '', 'b0', 1, 6, '2026-12-18T21:14:34.797164Z', 6);
INSERT INTO public.batches VALUES (60885769733090, '', 'b1', 7, 7, '2026-12-18T21:14:34.797164Z', 13);
INSERT INTO public.batches VALUES (60885769733090, '', 'b2', 14, 1, '2026-12-18T21:14:34.797164Z', NULL);
INSERT INTO public.events VALUES (14216515161742, 1, '{"at":"2026-12-18T21:14:34.805159Z","data":{"by":"98ed5395724a","id":"0cee0a560e8e","name":"weighted","settings":{"alpha":0.05,"decay":0.95,"gamma":{"kind":"log"},"max_level":1.0,"procedure":"mem-lord","w0":0.025}},"seq":1,"type":"created"}', 'b48f6b0ef69dc07ea697004744513fb7a3bc1fad673dbf514327a709ecd262c9');
INSERT INTO public.events VALUES (14216515161742, 2, '{"at":"2026-12-18T21:14:34.808237Z","data":{"alpha_t":0.000481981577021643,"fields":{"penalty_weight":2.895654974118699,"prior_weight":2.9120685437784988},"index":1},"seq":2,"type":"started"}', '8ccbe04c52076320874a3774890629cdc9eebb742896d38224d6c6847eb5038e');
INSERT INTO public.events VALUES (14216515161742, 3, '{"at":"2026-12-18T21:14:34.809316Z","data":{"index":1,"p_value":0.16908361566044372,"rejected":false},"seq":3,"type":"finished"}', '337066871e5d1f67999de6a17b467ed46ee7e76095eba83ee89547aa485593e3');
INSERT INTO public.events VALUES (14216515161742, 4, '{"at":"2026-12-18T21:14:34.810154Z","data":{"alpha_t":0.0001367319702759978,"fields":{"penalty_weight":2.2136034672816756,"prior_weight":2.211888331356925},"index":2,"team":"a"},"seq":4,"type":"started"}', 'fcc4519bc3e0113df28e6d2e382d7376ebd39bb031689d259add42e1c87c4d1e');
INSERT INTO public.events VALUES (14216515161742, 5, '{"at":"2026-12-18T21:14:34.811021Z","data":{"index":2,"p_value":0.8602441027374532,"rejected":false},"seq":5,"type":"finished"}', 'fec8063d33118dc8e8b4d823ce1a4a31383e4c5cdd093fb5a697d59485c2b32d');
INSERT INTO public.events VALUES (14216515161742, 6, '{"at":"2026-12-18T21:14:34.811834Z","data":{"alpha_t":9.2216331626792e-05,"fields":{"penalty_weight":2.802415594993894,"prior_weight":2.004134584490072},"index":3,"team":"a"},"seq":6,"type":"started"}', 'bd84ab48359869854e6d588976c112c32ea15210b828c46af78a26dceea8afba');
INSERT INTO public.events VALUES (14216515161742, 7, '{"at":"2026-12-18T21:14:34.812689Z","data":{"index":3,"p_value":0.9318465539698684,"rejected":false},"seq":7,"type":"finished"}', 'b76ea0445fc65edf977563f4d63bb4a014b2e334db3ddc75a08881ba9f2a8b08');
INSERT INTO public.events VALUES (14216515161742, 8, '{"at":"2026-12-18T21:14:34.813485Z","data":{"alpha_t":0.0002019837510468615,"fields":{"penalty_weight":1.0477161582815644,"prior_weight":1.4722468142301242},"index":4},"seq":8,"type":"started"}', '8796fd8a22edbf98e1b4d034de07255433cefb014a5bd3c3f59becf36947fee1');
INSERT INTO public.events VALUES (14216515161742, 9, '{"at":"2026-12-18T21:14:34.814293Z","data":{"index":4,"p_value":0.5101666935549962,"rejected":false},"seq":9,"type":"finished"}', '0dd13b753b8dd8fd6ca1c8083b673fa095c5bec27462a2dd503b44e7ec80e787');
INSERT INTO public.events VALUES (14216515161742, 10, '{"at":"2026-12-18T21:14:34.815082Z","data":{"alpha_t":7.371095773745812e-05,"fields":{"penalty_weight":2.4688033837879555,"prior_weight":2.5935198428432793},"index":5,"team":"a"},"seq":10,"type":"started"}', 'ac3943f3c88af1ebdb130ec7bb309bdfa894534592f43ff56d447f725de3194a');
INSERT INTO public.events VALUES (14216515161742, 11, '{"at":"2026-12-18T21:14:34.815962Z","data":{"index":5,"p_value":1.963123299315247e-32,"rejected":true},"seq":11,"type":"finished"}', '094bc45949fd572ca396efa8e70356bf1098dbea74803409546174e582961304');
INSERT INTO public.events VALUES (14216515161742, 12, '{"at":"2026-12-18T21:14:34.817072Z","data":{"alpha_t":0.00010077820525479384,"fields":{"penalty_weight":1.4998035354914354,"prior_weight":2.309821956311996},"index":6,"team":"a"},"seq":12,"type":"started"}', '1ab35763acbe03a252431727aa3f3abe0e71d7be80745c8b592881f904ce43c5');
INSERT INTO public.events VALUES (14216515161742, 13, '{"at":"2026-12-18T21:14:34.817977Z","data":{"index":6,"p_value":0.45468878671303825,"rejected":false},"seq":13,"type":"finished"}', '1d2cc9c6e0bee622b47c73d9e9c7203ecf0122331c861828a250f5688a27f2e8');
INSERT INTO public.events VALUES (14216515161742, 14, '{"at":"2026-12-18T21:14:34.818769Z","data":{"alpha_t":8.751376625442288e-05,"fields":{"penalty_weight":1.4436220219820217,"prior_weight":1.97321710972317},"index":7,"team":"a"},"seq":14,"type":"started"}', '61a1f20cd849c3c4381389ba0990c028572fc9d4901e9b2c7835afde26e4f9c1');
INSERT INTO public.events VALUES (14216515161742, 15, '{"at":"2026-12-18T21:14:34.819597Z","data":{"index":7,"p_value":1.88239148689055e-21,"rejected":true},"seq":15,"type":"finished"}', '7fb2e3a628c6f63e22ff4073302c9f2de5eed41b9ff7d76baa8c5aa82526b474');
INSERT INTO public.events VALUES (14216515161742, 16, '{"at":"2026-12-18T21:14:34.820433Z","data":{"alpha_t":5.4132596829340895e-05,"fields":{"penalty_weight":1.9778129087670393,"prior_weight":2.4618597508641846},"index":8,"team":"a"},"seq":16,"type":"started"}', 'fe0720f41f3769ed8b8134f6e1bca1a28399adb31379b52e170d7680c118a984');
INSERT INTO public.events VALUES (14216515161742, 17, '{"at":"2026-12-18T21:14:34.821639Z","data":{"index":8},"seq":17,"type":"abandoned"}', 'ae3ceddbe4bd3314d3c0d512ea7bc2db303dde342676dd528230b320db1ffea9');
INSERT INTO public.events VALUES (14216515161742, 18, '{"at":"2026-12-18T21:14:34.822481Z","data":{"alpha_t":8.358331651034171e-05,"fields":{"penalty_weight":1.0978202562496024,"prior_weight":2.148829916907995},"index":9},"seq":18,"type":"started"}', 'c6e9359c1363a77389548d6c8849309995acfe342b4c4d27879d52b5dc3f5047');
INSERT INTO public.events VALUES (14216515161742, 19, '{"at":"2026-12-18T21:14:34.823470Z","data":{"index":9},"seq":19,"type":"abandoned"}', '11a3ffa5f2db75867f1abe97b52822253b5375f63ac64b44b4c95e93dbdfab80');
INSERT INTO public.events VALUES (14216515161742, 20, '{"at":"2026-12-18T21:14:34.824294Z","data":{"alpha_t":3.151428927968876e-05,"fields":{"penalty_weight":2.5188181405048526,"prior_weight":2.795935745790021},"index":10,"team":"a"},"seq":20,"type":"started"}', 'f961f59f3a028a948a5b62f8f770f635ceea576d59f9bb68214f7c10f48e585f');
INSERT INTO public.events VALUES (14216515161742, 21, '{"at":"2026-12-18T21:14:34.825169Z","data":{"index":10},"seq":21,"type":"abandoned"}', 'eb55ef3ad667c89a6bb190c5373273d02018db80f832af2dd729a8b4d616cfee');
INSERT INTO public.events VALUES (28619087385967, 1, '{"at":"2026-12-18T21:14:34.721697Z","data":{"by":"98ed5395724a","deadline_seconds":3600,"description":"Simulated","id":"1a076689956f","name":"teams","settings":{"alpha":0.05,"gamma":{"exponent":1.6,"kind":"power"},"lag":0,"lambda":0.5,"max_level":1.0,"overlapping_batches":true,"procedure":"saffron","w0":0.025}},"seq":1,"type":"created"}', 'a0fd7b1cc36b4eaa93dd6923fdf9fdf92534ad3f9a6924b683f0b35d8df3e87e');
INSERT INTO public.events VALUES (28619087385967, 2, '{"at":"2026-12-18T21:14:34.732682Z","data":{"alpha_t":0.005468627072180921,"by":"98ed5395724a","deadline":"2026-12-18T22:14:34.732682Z","index":1,"key":"cl\u00e9","metadata":{"n":1},"name":"First","team":"a"},"seq":2,"type":"started"}', '37a42c7bca974e431763402080a0b7b19186e0a71945ba7203a8f48d6c41f38c');
INSERT INTO public.events VALUES (28619087385967, 3, '{"at":"2026-12-18T21:14:34.753599Z","data":{"by":"98ed5395724a","max_running":50,"team":"a"},"seq":3,"type":"team-capped"}', '528d1c65131761f6ef3232029a615568cff8a5f3599af786b0de03d1970eb037');
INSERT INTO public.events VALUES (28619087385967, 4, '{"at":"2026-12-18T21:14:34.757103Z","data":{"alpha_t":0.0018039741707023842,"batch":"5.0","deadline":"2026-12-18T22:14:34.757103Z","index":2,"lag":1},"seq":4,"type":"started"}', '733963a6f4e98630c9ea189f31bfe47d3142012a592086ce203bcb407f9adf7d');
INSERT INTO public.events VALUES (28619087385967, 5, '{"at":"2026-12-18T21:14:34.758791Z","data":{"alpha_t":0.0009429405241508527,"deadline":"2026-12-18T22:14:34.758791Z","index":3},"seq":5,"type":"started"}', '6ee1bc858282675433c985f1ebc5e8e984280b103b19f3c3f88cfd421b91f828');
INSERT INTO public.events VALUES (28619087385967, 6, '{"at":"2026-12-18T21:14:34.759882Z","data":{"index":2,"p_value":0.46906904778216374,"rejected":false},"seq":6,"type":"finished"}', '6c7d8dde95b019cfdf0ad2ad27f334624ac776b7b2f5750c1cfba0b1eacb3d10');
INSERT INTO public.events VALUES (28619087385967, 7, '{"at":"2026-12-18T21:14:34.761659Z","data":{"index":3},"seq":7,"type":"abandoned"}', '2a68c635e6825f3c73c38def8d66a52620baea695e8063cb9a1836853fd8703b');
INSERT INTO public.events VALUES (28619087385967, 8, '{"at":"2026-12-18T21:14:34.762644Z","data":{"alpha_t":0.0005950895472679418,"deadline":"2026-12-18T22:14:34.762644Z","index":4},"seq":8,"type":"started"}', '1328adface0f4a12953f6d0acb952b7fb2020c3cbd1107313db0e1c9e887a772');
INSERT INTO public.events VALUES (28619087385967, 9, '{"at":"2026-12-18T21:14:34.763679Z","data":{"index":4,"p_value":0.9614779889500835,"rejected":false},"seq":9,"type":"finished"}', '3136179f8791f8924646b4cdf6e5552c07970e102a7d3ce98f384a87a5298de7');
INSERT INTO public.events VALUES (28619087385967, 10, '{"at":"2026-12-18T21:14:34.764609Z","data":{"alpha_t":0.0004164149386130197,"batch":"5.0","deadline":"2026-12-18T22:14:34.764609Z","index":5,"team":"a"},"seq":10,"type":"started"}', 'f8be3a3838da6fcc15998dc90bd0bb6e60e3ba58744f4a0272685328f988b999');
INSERT INTO public.events VALUES (28619087385967, 11, '{"at":"2026-12-18T21:14:34.765664Z","data":{"batch":"5.0","team":"a"},"seq":11,"type":"batch-closed"}', '7070835a01f5e609053481939b0507184ae9c10d1013ea8372b6276115e4defa');
INSERT INTO public.events VALUES (28619087385967, 12, '{"at":"2026-12-18T21:14:34.766613Z","data":{"index":5},"seq":12,"type":"abandoned"}', '138698a7535fd278e8064e10486aeea758c7f7d6c6bad205b62a80db396d6aad');
INSERT INTO public.events VALUES (28619087385967, 13, '{"at":"2026-12-18T21:14:34.767426Z","data":{"alpha_t":0.0003110543702513474,"batch":"5.1","deadline":"2026-12-18T22:14:34.767426Z","index":6,"team":"a"},"seq":13,"type":"started"}', 'f9cf721b7e27a98fa5481169ab64f435decf459f0ac4ee3b2627c5a033d5f998');
INSERT INTO public.events VALUES (28619087385967, 14, '{"at":"2026-12-18T21:14:34.768479Z","data":{"alpha_t":0.00024306444966537308,"deadline":"2026-12-18T22:14:34.768479Z","index":7,"lag":1,"team":"a"},"seq":14,"type":"started"}', '55488005ba24cc8b8def59253eea6a741bb700f3d8ee7da127a4737a4eb1e38a');
INSERT INTO public.events VALUES (28619087385967, 15, '{"at":"2026-12-18T21:14:34.769402Z","data":{"alpha_t":0.00019630634130957735,"deadline":"2026-12-18T22:14:34.769402Z","index":8,"team":"a"},"seq":15,"type":"started"}', 'd3eb6062137df565ecc65d57389a17ae92c96b66a225df1eaedd5e4af34097b9');
INSERT INTO public.events VALUES (28619087385967, 16, '{"at":"2026-12-18T21:14:34.770295Z","data":{"alpha_t":0.0001625886754298811,"batch":"5.1","deadline":"2026-12-18T22:14:34.770295Z","index":9,"team":"a"},"seq":16,"type":"started"}', '5a0fb09dda9369e60aa6f7872f95b3b2dd3deda54cd1e3dce2dd2eb14664a9a8');
INSERT INTO public.events VALUES (28619087385967, 17, '{"at":"2026-12-18T21:14:34.771839Z","data":{"batch":"5.1","team":"a"},"seq":17,"type":"batch-closed"}', '5d927eef13c427372823a3bf4a61a940014f20d2318815267d6e7a842ef622af');
INSERT INTO public.events VALUES (28619087385967, 18, '{"at":"2026-12-18T21:14:34.772623Z","data":{"alpha_t":0.00013736570141597212,"batch":"5.1","deadline":"2026-12-18T22:14:34.772623Z","index":10,"lag":1},"seq":18,"type":"started"}', '92d6e343038115d921bcc78d400319f033b364ab4b2011292c12911d01266e0b');
INSERT INTO public.events VALUES (28619087385967, 19, '{"at":"2026-12-18T21:14:34.773713Z","data":{"alpha_t":0.00011793698249343149,"deadline":"2026-12-18T22:14:34.773713Z","index":11},"seq":19,"type":"started"}', 'c2d2848467c5f52e16cd9375396361817256af872cac8f7bac2cec2c1bfc0f71');
INSERT INTO public.events VALUES (28619087385967, 20, '{"at":"2026-12-18T21:14:34.774752Z","data":{"alpha_t":0.0001026096755567834,"batch":"5.1","deadline":"2026-12-18T22:14:34.774752Z","index":12,"lag":1},"seq":20,"type":"started"}', '568c4987f88888c3ed2767149c0d6e0c417239b56d5a475948457f5827b40d14');
INSERT INTO public.events VALUES (28619087385967, 21, '{"at":"2026-12-18T21:14:34.775802Z","data":{"alpha_t":9.027530084388247e-05,"batch":"5.2","deadline":"2026-12-18T22:14:34.775802Z","index":13,"lag":1},"seq":21,"type":"started"}', 'f1999f562443b19704cac5806e820f0010788039e10bf481c1fb9328eb5cf3bb');
INSERT INTO public.events VALUES (28619087385967, 22, '{"at":"2026-12-18T21:14:34.776761Z","data":{"alpha_t":8.018136604027994e-05,"batch":"5.2","deadline":"2026-12-18T22:14:34.776761Z","index":14,"team":"a"},"seq":22,"type":"started"}', '891922558b0fe6fd8ce7e27d9f15c8a08caf14b4e43d2393c0f0ccf17446bf87');
INSERT INTO public.events VALUES (28619087385967, 23, '{"at":"2026-12-18T21:14:34.777715Z","data":{"index":10,"p_value":0.5451440370982389,"rejected":false},"seq":23,"type":"finished"}', '33cbb646ba91e21e515470773dff916dd1eb9249576fd790069df35e9dee9837');
INSERT INTO public.events VALUES (28619087385967, 24, '{"at":"2026-12-18T21:14:34.778764Z","data":{"index":8,"p_value":3.4132664752668923e-07,"rejected":true},"seq":24,"type":"finished"}', 'd90f56961ce0d972368ac42de62d3a243139908d9015564f952e2b769ee1678d');
INSERT INTO public.events VALUES (28619087385967, 25, '{"at":"2026-12-18T21:14:34.779742Z","data":{"alpha_t":0.005548808438221201,"batch":"5.2","deadline":"2026-12-18T22:14:34.779742Z","index":15},"seq":25,"type":"started"}', '1676e7a155e2ece6bfd26f714f2d7d013ece266f8ebab220b299d7bd2d603a82');
INSERT INTO public.events VALUES (28619087385967, 26, '{"at":"2026-12-18T21:14:34.780763Z","data":{"alpha_t":0.0018757754684133677,"batch":"5.2","deadline":"2026-12-18T22:14:34.780763Z","index":16,"lag":1,"team":"a"},"seq":26,"type":"started"}', '2038c4808ff83fa0a225811036d510659d281fa2907b44265058c82509e3ba99');
INSERT INTO public.events VALUES (28619087385967, 27, '{"at":"2026-12-18T21:14:34.781722Z","data":{"batch":"5.2","team":"a"},"seq":27,"type":"batch-closed"}', '85dd459dcf5f29af47bbafa2e1a23e4860a8fcf9d4af2ce02024d6613de8528b');
INSERT INTO public.events VALUES (28619087385967, 28, '{"at":"2026-12-18T21:14:34.782655Z","data":{"alpha_t":0.0010076974667240705,"deadline":"2026-12-18T22:14:34.782655Z","index":17,"team":"a"},"seq":28,"type":"started"}', '9702134a51235c894825c82143a688fdf614e290d1b237d6778ceafb72236e33');
INSERT INTO public.events VALUES (28619087385967, 29, '{"at":"2026-12-18T21:14:34.783627Z","data":{"index":9,"p_value":0.14924534454025784,"rejected":false},"seq":29,"type":"finished"}', '32c6bb8f8c76de1e2010aa92243d516dc3005d1c14ee0f6d76b4a0a934b8bc1a');
INSERT INTO public.events VALUES (28619087385967, 30, '{"at":"2026-12-18T21:14:34.784518Z","data":{"alpha_t":0.0006598464898411596,"batch":"5.3","deadline":"2026-12-18T22:14:34.784518Z","index":18,"team":"a"},"seq":30,"type":"started"}', '49e8e6fbd88402c57dffeb1dd0300105ae648355565f3d8b6afaef2d20cd343f');
INSERT INTO public.events VALUES (28619087385967, 31, '{"at":"2026-12-18T21:14:34.785537Z","data":{"index":15},"seq":31,"type":"abandoned"}', '2124381de9729c164b33cd302764c3032dab763d2133530f6f54e863d43524a7');
INSERT INTO public.events VALUES (28619087385967, 32, '{"at":"2026-12-18T21:14:34.786332Z","data":{"alpha_t":0.0004751855263458728,"batch":"5.3","deadline":"2026-12-18T22:14:34.786332Z","index":19,"team":"a"},"seq":32,"type":"started"}', 'c91f0f0a3228f15f23e3c4b66395dcf7437a2f2ff68d4f531cc90095ff02b773');
INSERT INTO public.events VALUES (28619087385967, 33, '{"at":"2026-12-18T21:14:34.787542Z","data":{"batch":"5.3","team":"a"},"seq":33,"type":"batch-closed"}', '1990f39e1e15f4bc8ad34d1011875209ee8f3d1d46dd1993b3c439d87ae7244d');
INSERT INTO public.events VALUES (60885769733090, 1, '{"at":"2026-12-18T21:14:34.791628Z","data":{"by":"98ed5395724a","id":"376012ad43e2","name":"imported","settings":{"alpha":0.05,"gamma":{"exponent":1.6,"kind":"power"},"lag":0,"lambda":0.5,"max_level":0.05,"overlapping_batches":false,"procedure":"saffron-recycle","w0":0.025}},"seq":1,"type":"created"}', 'd6a48067a083c5e8fe4a6a437202fa84b965c1823625f876c946d3fe386e23e0');
INSERT INTO public.events VALUES (60885769733090, 2, '{"at":"2026-12-18T21:14:34.797164Z","data":{},"seq":2,"type":"imported"}', '34145d70334f3253ce3d080a12aca33857e4f26be14db933be63f84223f093b9');
INSERT INTO public.events VALUES (60885769733090, 3, '{"at":"2026-12-18T21:14:34.797164Z","data":{"alpha_t":0.005468627072180921,"batch":"b0","index":1,"key":"k1"},"seq":3,"type":"started"}', 'bc62d37e1e96b0cc2dbda9f0eb7f37235b9960cec8c853e12079da34036d7fba');
INSERT INTO public.events VALUES (60885769733090, 4, '{"at":"2026-12-18T21:14:34.797164Z","data":{"alpha_t":0.0018039741707023842,"batch":"b0","index":2,"key":"k2"},"seq":4,"type":"started"}', 'c6854361db7ddb78549a4eb2264c7f9b9d8f3af4bcedd76db9268d350bb05160');
INSERT INTO public.events VALUES (60885769733090, 5, '{"at":"2026-12-18T21:14:34.797164Z","data":{"alpha_t":0.0009429405241508527,"batch":"b0","index":3,"key":"k3"},"seq":5,"type":"started"}', 'c08251fc1069691f111f587947f0e66a67fbc7e2159ca72342e71581f71b2901');
INSERT INTO public.events VALUES (60885769733090, 6, '{"at":"2026-12-18T21:14:34.797164Z","data":{"alpha_t":0.0005950895472679418,"batch":"b0","index":4,"key":"k4"},"seq":6,"type":"started"}', '22a81da44b7829306fc47a9dcac65b25d969c8e9db0ae31b6c05ea26739ccf69');
INSERT INTO public.events VALUES (60885769733090, 7, '{"at":"2026-12-18T21:14:34.797164Z","data":{"alpha_t":0.0004164149386130197,"batch":"b0","index":5,"key":"k5"},"seq":7,"type":"started"}', '73520cb183f11936f3f828800cbb55c06d75702f3d140da364858309b52acd73');
INSERT INTO public.events VALUES (60885769733090, 8, '{"at":"2026-12-18T21:14:34.797164Z","data":{"alpha_t":0.0003110543702513474,"batch":"b0","index":6,"key":"k6"},"seq":8,"type":"started"}', 'adab5c07219791595d9cd9d68cff2ffa34d0c2864295fa9f3a603f47172a7377');
INSERT INTO public.events VALUES (60885769733090, 9, '{"at":"2026-12-18T21:14:34.797164Z","data":{"index":1,"p_value":0.10682853770165568,"rejected":false},"seq":9,"type":"finished"}', '88572f608a37f3729cb22c5edfe3c000b355142e2d2f779488a67137b5d55c2e');
INSERT INTO public.events VALUES (60885769733090, 10, '{"at":"2026-12-18T21:14:34.797164Z","data":{"alpha_t":0.002635535014032579,"batch":"b1","index":7,"key":"k7"},"seq":10,"type":"started"}', '8eb7ca7e9a91b4877dcc48cde0d8d5d9b2012307fd9ee8bf7450c3dc09fd6f33');
INSERT INTO public.events VALUES (60885769733090, 11, '{"at":"2026-12-18T21:14:34.797164Z","data":{"index":2,"p_value":0.6520420203142754,"rejected":false},"seq":11,"type":"finished"}', '9f3d11760fa965bbd756ea327f81e254d11dc8736eb787080bf415d1466f1ead');
INSERT INTO public.events VALUES (60885769733090, 12, '{"at":"2026-12-18T21:14:34.797164Z","data":{"alpha_t":0.0009855273003030322,"batch":"b1","index":8,"key":"k8"},"seq":12,"type":"started"}', '6a39a280a7ae7437feb747b22dbaba62f49945bfd8d29670270d57d96f3e4288');
INSERT INTO public.events VALUES (60885769733090, 13, '{"at":"2026-12-18T21:14:34.797164Z","data":{"index":3,"p_value":0.27111522656032316,"rejected":false},"seq":13,"type":"finished"}', '8f11637fdcac23980c038d43d089d44a5772ed8bbd7fe6ad9e2a43df3c244dfd');
INSERT INTO public.events VALUES (60885769733090, 14, '{"at":"2026-12-18T21:14:34.797164Z","data":{"alpha_t":0.0009876430878823323,"batch":"b1","index":9,"key":"k9"},"seq":14,"type":"started"}', '2809d9d33165deb98357f2ca9fe34e0bbb51d781648c25a3b788e24b56edc595');
INSERT INTO public.events VALUES (60885769733090, 15, '{"at":"2026-12-18T21:14:34.797164Z","data":{"index":4,"p_value":0.7340593641446967,"rejected":false},"seq":15,"type":"finished"}', 'd3641fd42d0aaa30152de9ab4dccdc648ba83efb2f0f7d79c01c88007aae6ff5');
INSERT INTO public.events VALUES (60885769733090, 16, '{"at":"2026-12-18T21:14:34.797164Z","data":{"alpha_t":0.0005337947541070169,"batch":"b1","index":10,"key":"k10"},"seq":16,"type":"started"}', '37953f2ac03a85d0954881401b7d2900a7b666585b9a28ef6eaa49a4de7a12d3');
INSERT INTO public.events VALUES (60885769733090, 17, '{"at":"2026-12-18T21:14:34.797164Z","data":{"index":5,"p_value":0.3029879738883551,"rejected":false},"seq":17,"type":"finished"}', 'b3fd97e1e8c25795a021dd5ba6cabd874ec2429a845234ceaffb571f135fa6af');
INSERT INTO public.events VALUES (60885769733090, 18, '{"at":"2026-12-18T21:14:34.797164Z","data":{"alpha_t":0.0005534228101098568,"batch":"b1","index":11,"key":"k11"},"seq":18,"type":"started"}', '34a1a865a9a59cb4d795726176dd21bc2ec78ad4bf53373d669fc117bfbf8ef1');
INSERT INTO public.events VALUES (60885769733090, 19, '{"at":"2026-12-18T21:14:34.797164Z","data":{"index":6,"p_value":0.39667364503301394,"rejected":false},"seq":19,"type":"finished"}', '61826e66d01ad306dc0512244ce165a5cd7896c09b0caf8a8f0ffbe9b0bb3d9d');
INSERT INTO public.events VALUES (60885769733090, 20, '{"at":"2026-12-18T21:14:34.797164Z","data":{"alpha_t":0.00047976299902265904,"batch":"b1","index":12,"key":"k12"},"seq":20,"type":"started"}', '62c0deb4ce9b38928ece8772a7bbdd0e6ea2c0595e10fd41c4891762fab49cde');
INSERT INTO public.events VALUES (60885769733090, 21, '{"at":"2026-12-18T21:14:34.797164Z","data":{"index":7,"p_value":0.11839956986543854,"rejected":false},"seq":21,"type":"finished"}', '030e5bb7c4b06eff07ad873856727a01ad18f4e1eab094abcabe82e487ca3970');
INSERT INTO public.events VALUES (60885769733090, 22, '{"at":"2026-12-18T21:14:34.797164Z","data":{"alpha_t":0.00030432905446807083,"batch":"b1","index":13,"key":"k13"},"seq":22,"type":"started"}', '106896124feb1a80197197e94db0bf475acce63348b677595a360ba1b0ee3fba');
INSERT INTO public.events VALUES (60885769733090, 23, '{"at":"2026-12-18T21:14:34.797164Z","data":{"index":8,"p_value":0.9014630862746988,"rejected":false},"seq":23,"type":"finished"}', 'e388e31dd398b7210ec47b0e428b64f4ff64f4270b1e08eee5ee3588b556cffe');
INSERT INTO public.events VALUES (60885769733090, 24, '{"at":"2026-12-18T21:14:34.797164Z","data":{"alpha_t":0.0013858373675673917,"batch":"b2","index":14,"key":"k14"},"seq":24,"type":"started"}', '2fd96792119e1008f9892438b168d85823fca6642ec9c6ccd5d42bbc5cb1b28f');
INSERT INTO public.events VALUES (60885769733090, 25, '{"at":"2026-12-18T21:14:34.797164Z","data":{"index":9,"p_value":0.260402331953273,"rejected":false},"seq":25,"type":"finished"}', '0c51c451f48d6f76b9f57095d0b213dfdf2feefee93a607238755783e3c9bcf9');
INSERT INTO public.heads VALUES (14216515161742, 21, 16, 'eb55ef3ad667c89a6bb190c5373273d02018db80f832af2dd729a8b4d616cfee', '{"level": [[3.151428927968876e-05, 10], [8.358331651034171e-05, 9]], "wealth": [[0.017378652739989054, 10], [0.01943144097078693, 8]], "fdp": [[0.04442926893119528, 8], [0.04447952966967404, 10]]}', 10, 7, 3, 0, 2, 0.017378652739989054, 0.04447952966967404, 6.57464894559383e-05, NULL, NULL, NULL, NULL);
INSERT INTO public.heads VALUES (28619087385967, 33, 32, '1990f39e1e15f4bc8ad34d1011875209ee8f3d1d46dd1993b3c439d87ae7244d', '{}', 19, 5, 3, 0, 1, 0.010246305022544283, 0.03975369497745572, 0.00036468863110930105, NULL, NULL, NULL, NULL);
INSERT INTO public.heads VALUES (60885769733090, 25, 25, '0c51c451f48d6f76b9f57095d0b213dfdf2feefee93a607238755783e3c9bcf9', '{}', 14, 9, 0, 0, 0, 0.011716523992903294, 0.013283476007096708, 0.0010023875038283165, NULL, NULL, NULL, NULL);
INSERT INTO public.landmarks VALUES (14216515161742, 16, 1);
INSERT INTO public.landmarks VALUES (14216515161742, 16, 3);
INSERT INTO public.landmarks VALUES (14216515161742, 16, 5);
INSERT INTO public.landmarks VALUES (14216515161742, 16, 7);
INSERT INTO public.landmarks VALUES (14216515161742, 16, 8);
INSERT INTO public.landmarks VALUES (28619087385967, 16, 1);
INSERT INTO public.landmarks VALUES (28619087385967, 16, 2);
INSERT INTO public.landmarks VALUES (28619087385967, 16, 4);
INSERT INTO public.landmarks VALUES (28619087385967, 16, 9);
INSERT INTO public.landmarks VALUES (28619087385967, 32, 8);
INSERT INTO public.landmarks VALUES (28619087385967, 32, 10);
INSERT INTO public.landmarks VALUES (28619087385967, 32, 14);
INSERT INTO public.landmarks VALUES (28619087385967, 32, 15);
INSERT INTO public.landmarks VALUES (28619087385967, 32, 19);
INSERT INTO public.landmarks VALUES (60885769733090, 25, 1);
INSERT INTO public.landmarks VALUES (60885769733090, 25, 6);
INSERT INTO public.landmarks VALUES (60885769733090, 25, 8);
INSERT INTO public.landmarks VALUES (60885769733090, 25, 13);
INSERT INTO public.snapshots VALUES (14216515161742, 16, '288d76adbdca9dcf5e16594155053842e5ccae0e647bc27707b97c4b3d330384', '{"hash":"fe0720f41f3769ed8b8134f6e1bca1a28399adb31379b52e170d7680c118a984","core":{"discoveries":2,"conflicts":{"started":8,"frontier":7,"entries":[[8,5.4132596829340895e-05,0.00010171094135444452,null,true,null,false]],"open":[],"closed":[]},"procedure":{"alpha":0.05,"discoveries":2,"abstains":false,"w0":0.025,"decay":0.95,"base":0.00010171094135444452,"reward":1.6653345369377348e-16,"prior_used":1.0526315789473684,"penalty":1.9778129087670393,"origin":0,"first_discovery":5,"pots":{"held":[],"positions":[5,7],"next_fold":256,"_amounts":"AAAAAAAAAAAAAAAAAACoPA==","_marks":"BQAAAAAAAAAHAAAAAAAAAA==","_rows":"","_row_marks":"","_row_positions":""},"wealth":0.01943144097078693,"memory":1.8073749999999997,"weighted_memory":3.4881312220581187,"spent":0.154975120132119}}}');
INSERT INTO public.snapshots VALUES (28619087385967, 32, '9f08655a1fd749d41759d2f9d9f42ff61ac8971bbc616f07cddc221539fff87b', '{"hash":"c91f0f0a3228f15f23e3c4b66395dcf7437a2f2ff68d4f531cc90095ff02b773","core":{"discoveries":1,"conflicts":{"started":19,"frontier":18,"entries":[[1,0.005468627072180921,0.010937254144361842,null,true,null,false],[2,0.0018039741707023842,0.0036079483414047683,["","5.0"],false,0.46906904778216374,false],[6,0.0003110543702513474,0.0006221087405026948,["a","5.1"],true,null,false],[7,0.00024306444966537308,0.00048612889933074616,null,true,null,false],[10,0.00013736570141597212,0.00027473140283194424,["","5.1"],false,0.5451440370982389,false],[11,0.00011793698249343149,0.00023587396498686298,null,true,null,false],[12,0.0001026096755567834,0.0002052193511135668,["","5.1"],true,null,false],[13,9.027530084388247e-05,0.00018055060168776493,["","5.2"],true,null,false],[14,8.018136604027994e-05,0.00016036273208055988,["a","5.2"],true,null,false],[15,0.005548808438221201,0.011097616876442402,["","5.2"],false,null,false],[16,0.0018757754684133677,0.0037515509368267353,["a","5.2"],true,null,false],[17,0.0010076974667240705,0.002015394933448141,null,true,null,false],[18,0.0006598464898411596,0.0013196929796823191,["a","5.3"],true,null,false],[19,0.0004751855263458728,0.0009503710526917456,["a","5.3"],true,null,false]],"open":[["","5.0"],["","5.1"],["","5.2"],["a","5.3"]],"closed":[]},"procedure":{"alpha":0.05,"discoveries":1,"abstains":false,"stakes":0.03975369497745572,"w0":0.025,"pots":{"held":[1,2,6,7,10,11,12,13,14,15,16,17,18,19],"positions":[0,14],"next_fold":256,"_amounts":"mpmZmZmZmT+amZmZmZmZPw==","_marks":"AgAAAAAAAAAOAAAAAAAAAA==","_rows":"","_row_marks":"","_row_positions":""},"lambda_":0.5,"tau":1.0}}}');
INSERT INTO public.snapshots VALUES (60885769733090, 25, 'fa2096d149f92925028c10ba965da871c66562da69a40564b795e00043d6d7a5', '{"hash":"0c51c451f48d6f76b9f57095d0b213dfdf2feefee93a607238755783e3c9bcf9","core":{"discoveries":0,"conflicts":{"started":14,"frontier":13,"entries":[[9,0.0009876430878823323,0.0019752861757646647,["","b1"],false,0.260402331953273,false],[10,0.0005337947541070169,0.0010675895082140339,["","b1"],true,null,false],[11,0.0005534228101098568,0.0011068456202197137,["","b1"],true,null,false],[12,0.00047976299902265904,0.0009595259980453181,["","b1"],true,null,false],[13,0.00030432905446807083,0.0006086581089361417,["","b1"],true,null,false],[14,0.0013858373675673917,0.0027716747351347834,["","b2"],true,null,false]],"open":[["","b2"]],"closed":[]},"procedure":{"alpha":0.05,"discoveries":0,"abstains":false,"stakes":0.015258762182861372,"w0":0.025,"pots":{"held":[],"positions":[0,6,8,10,11,13],"next_fold":256,"_amounts":"mpmZmZmZmT80Vt1mRWaGP5ByTVv15V4/qBH8ikhKSz/rPvZYoGJEPwneKhYel3U/","_marks":"AAAAAAAAAAAGAAAAAAAAAAgAAAAAAAAACgAAAAAAAAALAAAAAAAAAA0AAAAAAAAA","_rows":"","_row_marks":"","_row_positions":""},"lambda_":0.5,"tau":1.0,"cap":0.05,"offer":0.0027716747351347834}}}');
INSERT INTO public.streams VALUES (14216515161742, 'weighted', '2026-12-18T21:14:34.804394Z', '{"alpha":0.05,"decay":0.95,"gamma":{"kind":"log"},"max_level":1.0,"procedure":"mem-lord","w0":0.025}', NULL, NULL);
INSERT INTO public.streams VALUES (28619087385967, 'teams', '2026-12-18T21:14:34.719710Z', '{"alpha":0.05,"gamma":{"exponent":1.6,"kind":"power"},"lag":0,"lambda":0.5,"max_level":1.0,"overlapping_batches":true,"procedure":"saffron","w0":0.025}', 'Simulated', 3600);
INSERT INTO public.streams VALUES (60885769733090, 'imported', '2026-12-18T21:14:34.790900Z', '{"alpha":0.05,"gamma":{"exponent":1.6,"kind":"power"},"lag":0,"lambda":0.5,"max_level":0.05,"overlapping_batches":false,"procedure":"saffron-recycle","w0":0.025}', NULL, NULL);
INSERT INTO public.teams VALUES (14216515161742, '', 3, 0, 0, 3, 0.0016311809093413011, '2026-12-18', NULL, NULL);
INSERT INTO public.teams VALUES (14216515161742, 'a', 7, 0, 2, 7, 0.001154220217166302, '2026-12-18', NULL, NULL);
INSERT INTO public.teams VALUES (28619087385967, '', 8, 3, 0, 8, 0.01507005233990013, '2026-12-18', NULL, NULL);
INSERT INTO public.teams VALUES (28619087385967, 'a', 11, 8, 1, 11, 0.021075694296150825, '2026-12-18', 50, NULL);
INSERT INTO public.teams VALUES (60885769733090, '', 14, 5, 0, 0, 0.013283476007096706, '', NULL, NULL);
INSERT INTO public.tests VALUES (14216515161742, 1, '', 'finished', '2026-12-18T21:14:34.808237Z', '8ccbe04c52076320874a3774890629cdc9eebb742896d38224d6c6847eb5038e', 0.000481981577021643, 0.0013379192728150216, 0.02366208072718498, 0.0013379192728150216, 0, 0, 0, 0, 0, NULL, NULL, NULL, NULL, NULL, '{"penalty_weight":2.895654974118699,"prior_weight":2.9120685437784988}', '{"prior_weight_used":1.0431513913390318}', 0.16908361566044372, NULL, false, 1, '2026-12-18T21:14:34.809316Z', NULL, '337066871e5d1f67999de6a17b467ed46ee7e76095eba83ee89547aa485593e3');
INSERT INTO public.tests VALUES (14216515161742, 2, 'a', 'finished', '2026-12-18T21:14:34.810154Z', 'fcc4519bc3e0113df28e6d2e382d7376ebd39bb031689d259add42e1c87c4d1e', 0.0001367319702759978, 0.00029095514457354353, 0.02343802154625219, 0.001561978453747814, 0, 0, 0, 0, 0, NULL, NULL, NULL, NULL, NULL, '{"penalty_weight":2.2136034672816756,"prior_weight":2.211888331356925}', '{"prior_weight_used":1.0402646907475424}', 0.8602441027374532, NULL, false, 2, '2026-12-18T21:14:34.811021Z', NULL, 'fec8063d33118dc8e8b4d823ce1a4a31383e4c5cdd093fb5a697d59485c2b32d');
INSERT INTO public.tests VALUES (14216515161742, 3, 'a', 'finished', '2026-12-18T21:14:34.811834Z', 'bd84ab48359869854e6d588976c112c32ea15210b828c46af78a26dceea8afba', 9.2216331626792e-05, 0.00024781246986151784, 0.023268307999078062, 0.0017316920009219409, 0, 0, 0, 0, 0, NULL, NULL, NULL, NULL, NULL, '{"penalty_weight":2.802415594993894,"prior_weight":2.004134584490072}', '{"prior_weight_used":1.0428389096338258}', 0.9318465539698684, NULL, false, 3, '2026-12-18T21:14:34.812689Z', NULL, 'b76ea0445fc65edf977563f4d63bb4a014b2e334db3ddc75a08881ba9f2a8b08');
INSERT INTO public.tests VALUES (14216515161742, 4, '', 'finished', '2026-12-18T21:14:34.813485Z', '8796fd8a22edbf98e1b4d034de07255433cefb014a5bd3c3f59becf36947fee1', 0.0002019837510468615, 0.0002060901514741833, 0.023148802447649976, 0.0018511975523500272, 0, 0, 0, 0, 0, NULL, NULL, NULL, NULL, NULL, '{"penalty_weight":1.0477161582815644,"prior_weight":1.4722468142301242}', '{"prior_weight_used":1.0268401384945718}', 0.5101666935549962, NULL, false, 4, '2026-12-18T21:14:34.814293Z', NULL, '0dd13b753b8dd8fd6ca1c8083b673fa095c5bec27462a2dd503b44e7ec80e787');
INSERT INTO public.tests VALUES (14216515161742, 5, 'a', 'finished', '2026-12-18T21:14:34.815082Z', 'ac3943f3c88af1ebdb130ec7bb309bdfa894534592f43ff56d447f725de3194a', 7.371095773745812e-05, 0.00017472174273369963, 0.023066640582533778, 0.0019333594174662254, 0, 0, 0, 0, 0, NULL, NULL, NULL, NULL, NULL, '{"penalty_weight":2.4688033837879555,"prior_weight":2.5935198428432793}', '{"prior_weight_used":1.041529571747961}', 1.963123299315247e-32, NULL, true, 5, '2026-12-18T21:14:34.815962Z', NULL, '094bc45949fd572ca396efa8e70356bf1098dbea74803409546174e582961304');
INSERT INTO public.tests VALUES (14216515161742, 6, 'a', 'finished', '2026-12-18T21:14:34.817072Z', '1ab35763acbe03a252431727aa3f3abe0e71d7be80745c8b592881f904ce43c5', 0.00010077820525479384, 0.0001435901331145403, 0.021769718420292548, 0.04071797567012718, 0, 0, 0, 0, 0, NULL, NULL, NULL, NULL, NULL, '{"penalty_weight":1.4998035354914354,"prior_weight":2.309821956311996}', '{"prior_weight_used":1.0526315789473684}', 0.45468878671303825, NULL, false, 6, '2026-12-18T21:14:34.817977Z', NULL, '1d2cc9c6e0bee622b47c73d9e9c7203ecf0122331c861828a250f5688a27f2e8');
INSERT INTO public.tests VALUES (14216515161742, 7, 'a', 'finished', '2026-12-18T21:14:34.818769Z', '61a1f20cd849c3c4381389ba0990c028572fc9d4901e9b2c7835afde26e4f9c1', 8.751376625442288e-05, 0.00012001996018189839, 0.02056121253909602, 0.0407718422948807, 0, 0, 0, 0, 0, NULL, NULL, NULL, NULL, NULL, '{"penalty_weight":1.4436220219820217,"prior_weight":1.97321710972317}', '{"prior_weight_used":1.0526315789473684}', 1.88239148689055e-21, NULL, true, 7, '2026-12-18T21:14:34.819597Z', NULL, '7fb2e3a628c6f63e22ff4073302c9f2de5eed41b9ff7d76baa8c5aa82526b474');
INSERT INTO public.tests VALUES (14216515161742, 8, 'a', 'abandoned', '2026-12-18T21:14:34.820433Z', 'fe0720f41f3769ed8b8134f6e1bca1a28399adb31379b52e170d7680c118a984', 5.4132596829340895e-05, 0.00010171094135444452, 0.01943144097078693, 0.04442926893119528, 0, 0, 0, 0, 0, NULL, NULL, NULL, NULL, NULL, '{"penalty_weight":1.9778129087670393,"prior_weight":2.4618597508641846}', '{"prior_weight_used":1.0526315789473684}', NULL, NULL, NULL, 8, '2026-12-18T21:14:34.821639Z', NULL, 'ae3ceddbe4bd3314d3c0d512ea7bc2db303dde342676dd528230b320db1ffea9');
INSERT INTO public.tests VALUES (14216515161742, 9, '', 'abandoned', '2026-12-18T21:14:34.822481Z', 'c6e9359c1363a77389548d6c8849309995acfe342b4c4d27879d52b5dc3f5047', 8.358331651034171e-05, 8.717148505209622e-05, 0.01837269743719549, 0.04445557512557505, 0, 0, 0, 0, 0, NULL, NULL, NULL, NULL, NULL, '{"penalty_weight":1.0978202562496024,"prior_weight":2.148829916907995}', '{"prior_weight_used":1.0526315789473684}', NULL, NULL, NULL, 9, '2026-12-18T21:14:34.823470Z', NULL, '11a3ffa5f2db75867f1abe97b52822253b5375f63ac64b44b4c95e93dbdfab80');
INSERT INTO public.tests VALUES (14216515161742, 10, 'a', 'abandoned', '2026-12-18T21:14:34.824294Z', 'f961f59f3a028a948a5b62f8f770f635ceea576d59f9bb68214f7c10f48e585f', 3.151428927968876e-05, 7.540982534665777e-05, 0.017378652739989054, 0.04447952966967404, 0, 0, 0, 0, 0, NULL, NULL, NULL, NULL, NULL, '{"penalty_weight":2.5188181405048526,"prior_weight":2.795935745790021}', '{"prior_weight_used":1.0526315789473684}', NULL, NULL, NULL, 10, '2026-12-18T21:14:34.825169Z', NULL, 'eb55ef3ad667c89a6bb190c5373273d02018db80f832af2dd729a8b4d616cfee');
INSERT INTO public.tests VALUES (28619087385967, 1, 'a', 'running', '2026-12-18T21:14:34.732682Z', '37a42c7bca974e431763402080a0b7b19186e0a71945ba7203a8f48d6c41f38c', 0.005468627072180921, 0.010937254144361842, 0.014062745855638159, 0.010937254144361842, 0, 0, 0, 0, 0, 'clé', 'First', NULL, '2026-12-18T22:14:34.732682Z', '{"n":1}', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (28619087385967, 2, '', 'finished', '2026-12-18T21:14:34.757103Z', '733963a6f4e98630c9ea189f31bfe47d3142012a592086ce203bcb407f9adf7d', 0.0018039741707023842, 0.0036079483414047683, 0.01045479751423339, 0.014545202485766611, 1, 1, 1, 1, 0, NULL, NULL, '5.0', '2026-12-18T22:14:34.757103Z', NULL, NULL, NULL, 0.46906904778216374, NULL, false, 3, '2026-12-18T21:14:34.759882Z', NULL, '6c7d8dde95b019cfdf0ad2ad27f334624ac776b7b2f5750c1cfba0b1eacb3d10');
INSERT INTO public.tests VALUES (28619087385967, 3, '', 'abandoned', '2026-12-18T21:14:34.758791Z', '6ee1bc858282675433c985f1ebc5e8e984280b103b19f3c3f88cfd421b91f828', 0.0009429405241508527, 0.0018858810483017054, 0.008568916465931685, 0.016431083534068316, 0, 2, 2, 0, 1, NULL, NULL, NULL, '2026-12-18T22:14:34.758791Z', NULL, NULL, NULL, NULL, NULL, NULL, 3, '2026-12-18T21:14:34.761659Z', NULL, '2a68c635e6825f3c73c38def8d66a52620baea695e8063cb9a1836853fd8703b');
INSERT INTO public.tests VALUES (28619087385967, 4, '', 'finished', '2026-12-18T21:14:34.762644Z', '1328adface0f4a12953f6d0acb952b7fb2020c3cbd1107313db0e1c9e887a772', 0.0005950895472679418, 0.0011901790945358837, 0.007378737371395803, 0.0176212626286042, 0, 2, 1, 0, 1, NULL, NULL, NULL, '2026-12-18T22:14:34.762644Z', NULL, NULL, NULL, 0.9614779889500835, NULL, false, 4, '2026-12-18T21:14:34.763679Z', NULL, '3136179f8791f8924646b4cdf6e5552c07970e102a7d3ce98f384a87a5298de7');
INSERT INTO public.tests VALUES (28619087385967, 5, 'a', 'abandoned', '2026-12-18T21:14:34.764609Z', 'f8be3a3838da6fcc15998dc90bd0bb6e60e3ba58744f4a0272685328f988b999', 0.0004164149386130197, 0.0008328298772260394, 0.006545907494169764, 0.018454092505830237, 0, 2, 1, 0, 1, NULL, NULL, '5.0', '2026-12-18T22:14:34.764609Z', NULL, NULL, NULL, NULL, NULL, NULL, 5, '2026-12-18T21:14:34.766613Z', NULL, '138698a7535fd278e8064e10486aeea758c7f7d6c6bad205b62a80db396d6aad');
INSERT INTO public.tests VALUES (28619087385967, 6, 'a', 'running', '2026-12-18T21:14:34.767426Z', 'f9cf721b7e27a98fa5481169ab64f435decf459f0ac4ee3b2627c5a033d5f998', 0.0003110543702513474, 0.0006221087405026948, 0.005923798753667071, 0.01907620124633293, 0, 2, 1, 0, 1, NULL, NULL, '5.1', '2026-12-18T22:14:34.767426Z', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (28619087385967, 7, 'a', 'running', '2026-12-18T21:14:34.768479Z', '55488005ba24cc8b8def59253eea6a741bb700f3d8ee7da127a4737a4eb1e38a', 0.00024306444966537308, 0.00048612889933074616, 0.005437669854336323, 0.01956233014566368, 1, 3, 2, 1, 2, NULL, NULL, NULL, '2026-12-18T22:14:34.768479Z', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (28619087385967, 8, 'a', 'finished', '2026-12-18T21:14:34.769402Z', 'd3eb6062137df565ecc65d57389a17ae92c96b66a225df1eaedd5e4af34097b9', 0.00019630634130957735, 0.0003926126826191547, 0.005045057171717167, 0.019954942828282834, 0, 4, 3, 0, 2, NULL, NULL, NULL, '2026-12-18T22:14:34.769402Z', NULL, NULL, NULL, 3.4132664752668923e-07, NULL, true, 14, '2026-12-18T21:14:34.778764Z', NULL, 'd90f56961ce0d972368ac42de62d3a243139908d9015564f952e2b769ee1678d');
INSERT INTO public.tests VALUES (28619087385967, 9, 'a', 'finished', '2026-12-18T21:14:34.770295Z', '5a0fb09dda9369e60aa6f7872f95b3b2dd3deda54cd1e3dce2dd2eb14664a9a8', 0.0001625886754298811, 0.0003251773508597622, 0.004719879820857406, 0.020280120179142595, 0, 5, 4, 0, 2, NULL, NULL, '5.1', '2026-12-18T22:14:34.770295Z', NULL, NULL, NULL, 0.14924534454025784, NULL, false, 17, '2026-12-18T21:14:34.783627Z', NULL, '32c6bb8f8c76de1e2010aa92243d516dc3005d1c14ee0f6d76b4a0a934b8bc1a');
INSERT INTO public.tests VALUES (28619087385967, 10, '', 'finished', '2026-12-18T21:14:34.772623Z', '92d6e343038115d921bcc78d400319f033b364ab4b2011292c12911d01266e0b', 0.00013736570141597212, 0.00027473140283194424, 0.004445148418025461, 0.02055485158197454, 1, 6, 5, 1, 1, NULL, NULL, '5.1', '2026-12-18T22:14:34.772623Z', NULL, NULL, NULL, 0.5451440370982389, NULL, false, 14, '2026-12-18T21:14:34.777715Z', NULL, '33cbb646ba91e21e515470773dff916dd1eb9249576fd790069df35e9dee9837');
INSERT INTO public.tests VALUES (28619087385967, 11, '', 'running', '2026-12-18T21:14:34.773713Z', 'c2d2848467c5f52e16cd9375396361817256af872cac8f7bac2cec2c1bfc0f71', 0.00011793698249343149, 0.00023587396498686298, 0.004209274453038599, 0.020790725546961403, 0, 7, 6, 0, 2, NULL, NULL, NULL, '2026-12-18T22:14:34.773713Z', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (28619087385967, 12, '', 'running', '2026-12-18T21:14:34.774752Z', '568c4987f88888c3ed2767149c0d6e0c417239b56d5a475948457f5827b40d14', 0.0001026096755567834, 0.0002052193511135668, 0.00400405510192503, 0.02099594489807497, 1, 8, 7, 1, 2, NULL, NULL, '5.1', '2026-12-18T22:14:34.774752Z', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (28619087385967, 13, '', 'running', '2026-12-18T21:14:34.775802Z', 'f1999f562443b19704cac5806e820f0010788039e10bf481c1fb9328eb5cf3bb', 9.027530084388247e-05, 0.00018055060168776493, 0.0038235045002372667, 0.021176495499762735, 1, 9, 8, 1, 3, NULL, NULL, '5.2', '2026-12-18T22:14:34.775802Z', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (28619087385967, 14, 'a', 'running', '2026-12-18T21:14:34.776761Z', '891922558b0fe6fd8ce7e27d9f15c8a08caf14b4e43d2393c0f0ccf17446bf87', 8.018136604027994e-05, 0.00016036273208055988, 0.0036631417681567066, 0.021336858231843295, 0, 10, 9, 0, 4, NULL, NULL, '5.2', '2026-12-18T22:14:34.776761Z', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (28619087385967, 15, '', 'abandoned', '2026-12-18T21:14:34.779742Z', '1676e7a155e2ece6bfd26f714f2d7d013ece266f8ebab220b299d7bd2d603a82', 0.005548808438221201, 0.011097616876442402, 0.017958137574333462, 0.03204186242566654, 0, 10, 8, 0, 5, NULL, NULL, '5.2', '2026-12-18T22:14:34.779742Z', NULL, NULL, NULL, NULL, NULL, NULL, 18, '2026-12-18T21:14:34.785537Z', NULL, '2124381de9729c164b33cd302764c3032dab763d2133530f6f54e863d43524a7');
INSERT INTO public.tests VALUES (28619087385967, 16, 'a', 'running', '2026-12-18T21:14:34.780763Z', '2038c4808ff83fa0a225811036d510659d281fa2907b44265058c82509e3ba99', 0.0018757754684133677, 0.0037515509368267353, 0.014206586637506728, 0.035793413362493275, 1, 11, 9, 1, 6, NULL, NULL, '5.2', '2026-12-18T22:14:34.780763Z', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (28619087385967, 17, 'a', 'running', '2026-12-18T21:14:34.782655Z', '9702134a51235c894825c82143a688fdf614e290d1b237d6778ceafb72236e33', 0.0010076974667240705, 0.002015394933448141, 0.012191191704058586, 0.037808808295941417, 0, 12, 10, 0, 5, NULL, NULL, NULL, '2026-12-18T22:14:34.782655Z', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (28619087385967, 18, 'a', 'running', '2026-12-18T21:14:34.784518Z', '49e8e6fbd88402c57dffeb1dd0300105ae648355565f3d8b6afaef2d20cd343f', 0.0006598464898411596, 0.0013196929796823191, 0.011196676075236028, 0.038803323924763974, 0, 12, 10, 0, 5, NULL, NULL, '5.3', '2026-12-18T22:14:34.784518Z', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (28619087385967, 19, 'a', 'running', '2026-12-18T21:14:34.786332Z', 'c91f0f0a3228f15f23e3c4b66395dcf7437a2f2ff68d4f531cc90095ff02b773', 0.0004751855263458728, 0.0009503710526917456, 0.010246305022544283, 0.03975369497745572, 0, 13, 10, 0, 6, NULL, NULL, '5.3', '2026-12-18T22:14:34.786332Z', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (60885769733090, 1, '', 'finished', '2026-12-18T21:14:34.797164Z', 'bc62d37e1e96b0cc2dbda9f0eb7f37235b9960cec8c853e12079da34036d7fba', 0.005468627072180921, 0.010937254144361842, 0.014062745855638159, 0.010937254144361842, 0, 0, 0, 0, 0, 'k1', NULL, 'b0', NULL, NULL, NULL, NULL, 0.10682853770165568, NULL, false, 6, '2026-12-18T21:14:34.797164Z', NULL, '88572f608a37f3729cb22c5edfe3c000b355142e2d2f779488a67137b5d55c2e');
INSERT INTO public.tests VALUES (60885769733090, 2, '', 'finished', '2026-12-18T21:14:34.797164Z', 'c6854361db7ddb78549a4eb2264c7f9b9d8f3af4bcedd76db9268d350bb05160', 0.0018039741707023842, 0.0036079483414047683, 0.01045479751423339, 0.014545202485766611, 0, 1, 1, 0, 1, 'k2', NULL, 'b0', NULL, NULL, NULL, NULL, 0.6520420203142754, NULL, false, 7, '2026-12-18T21:14:34.797164Z', NULL, '9f3d11760fa965bbd756ea327f81e254d11dc8736eb787080bf415d1466f1ead');
INSERT INTO public.tests VALUES (60885769733090, 3, '', 'finished', '2026-12-18T21:14:34.797164Z', 'c08251fc1069691f111f587947f0e66a67fbc7e2159ca72342e71581f71b2901', 0.0009429405241508527, 0.0018858810483017054, 0.008568916465931685, 0.016431083534068316, 0, 2, 2, 0, 2, 'k3', NULL, 'b0', NULL, NULL, NULL, NULL, 0.27111522656032316, NULL, false, 8, '2026-12-18T21:14:34.797164Z', NULL, '8f11637fdcac23980c038d43d089d44a5772ed8bbd7fe6ad9e2a43df3c244dfd');
INSERT INTO public.tests VALUES (60885769733090, 4, '', 'finished', '2026-12-18T21:14:34.797164Z', '22a81da44b7829306fc47a9dcac65b25d969c8e9db0ae31b6c05ea26739ccf69', 0.0005950895472679418, 0.0011901790945358837, 0.007378737371395803, 0.0176212626286042, 0, 3, 3, 0, 3, 'k4', NULL, 'b0', NULL, NULL, NULL, NULL, 0.7340593641446967, NULL, false, 9, '2026-12-18T21:14:34.797164Z', NULL, 'd3641fd42d0aaa30152de9ab4dccdc648ba83efb2f0f7d79c01c88007aae6ff5');
INSERT INTO public.tests VALUES (60885769733090, 5, '', 'finished', '2026-12-18T21:14:34.797164Z', '73520cb183f11936f3f828800cbb55c06d75702f3d140da364858309b52acd73', 0.0004164149386130197, 0.0008328298772260394, 0.006545907494169764, 0.018454092505830237, 0, 4, 4, 0, 4, 'k5', NULL, 'b0', NULL, NULL, NULL, NULL, 0.3029879738883551, NULL, false, 10, '2026-12-18T21:14:34.797164Z', NULL, 'b3fd97e1e8c25795a021dd5ba6cabd874ec2429a845234ceaffb571f135fa6af');
INSERT INTO public.tests VALUES (60885769733090, 6, '', 'finished', '2026-12-18T21:14:34.797164Z', 'adab5c07219791595d9cd9d68cff2ffa34d0c2864295fa9f3a603f47172a7377', 0.0003110543702513474, 0.0006221087405026948, 0.005923798753667071, 0.01907620124633293, 0, 5, 5, 0, 5, 'k6', NULL, 'b0', NULL, NULL, NULL, NULL, 0.39667364503301394, NULL, false, 11, '2026-12-18T21:14:34.797164Z', NULL, '61826e66d01ad306dc0512244ce165a5cd7896c09b0caf8a8f0ffbe9b0bb3d9d');
INSERT INTO public.tests VALUES (60885769733090, 7, '', 'finished', '2026-12-18T21:14:34.797164Z', '8eb7ca7e9a91b4877dcc48cde0d8d5d9b2012307fd9ee8bf7450c3dc09fd6f33', 0.002635535014032579, 0.005271070028065158, 0.011589982869963756, 0.013410017130036245, 0, 5, 5, 0, 0, 'k7', NULL, 'b1', NULL, NULL, NULL, NULL, 0.11839956986543854, NULL, false, 12, '2026-12-18T21:14:34.797164Z', NULL, '030e5bb7c4b06eff07ad873856727a01ad18f4e1eab094abcabe82e487ca3970');
INSERT INTO public.tests VALUES (60885769733090, 8, '', 'finished', '2026-12-18T21:14:34.797164Z', '6a39a280a7ae7437feb747b22dbaba62f49945bfd8d29670270d57d96f3e4288', 0.0009855273003030322, 0.0019710546006060643, 0.009618928269357691, 0.01538107173064231, 0, 5, 5, 0, 1, 'k8', NULL, 'b1', NULL, NULL, NULL, NULL, 0.9014630862746988, NULL, false, 13, '2026-12-18T21:14:34.797164Z', NULL, 'e388e31dd398b7210ec47b0e428b64f4ff64f4270b1e08eee5ee3588b556cffe');
INSERT INTO public.tests VALUES (60885769733090, 9, '', 'finished', '2026-12-18T21:14:34.797164Z', '2809d9d33165deb98357f2ca9fe34e0bbb51d781648c25a3b788e24b56edc595', 0.0009876430878823323, 0.0019752861757646647, 0.009529523141894732, 0.01547047685810527, 0, 5, 5, 0, 2, 'k9', NULL, 'b1', NULL, NULL, NULL, NULL, 0.260402331953273, NULL, false, 14, '2026-12-18T21:14:34.797164Z', NULL, '0c51c451f48d6f76b9f57095d0b213dfdf2feefee93a607238755783e3c9bcf9');
INSERT INTO public.tests VALUES (60885769733090, 10, '', 'running', '2026-12-18T21:14:34.797164Z', '37953f2ac03a85d0954881401b7d2900a7b666585b9a28ef6eaa49a4de7a12d3', 0.0005337947541070169, 0.0010675895082140339, 0.0084619336336807, 0.016538066366319302, 0, 5, 5, 0, 3, 'k10', NULL, 'b1', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (60885769733090, 11, '', 'running', '2026-12-18T21:14:34.797164Z', '34a1a865a9a59cb4d795726176dd21bc2ec78ad4bf53373d669fc117bfbf8ef1', 0.0005534228101098568, 0.0011068456202197137, 0.008187917890687024, 0.016812082109312978, 0, 5, 5, 0, 4, 'k11', NULL, 'b1', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (60885769733090, 12, '', 'running', '2026-12-18T21:14:34.797164Z', '62c0deb4ce9b38928ece8772a7bbdd0e6ea2c0595e10fd41c4891762fab49cde', 0.00047976299902265904, 0.0009595259980453181, 0.007850500633144398, 0.017149499366855604, 0, 5, 5, 0, 5, 'k12', NULL, 'b1', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (60885769733090, 13, '', 'running', '2026-12-18T21:14:34.797164Z', '106896124feb1a80197197e94db0bf475acce63348b677595a360ba1b0ee3fba', 0.00030432905446807083, 0.0006086581089361417, 0.007241842524208255, 0.017758157475791746, 0, 6, 5, 0, 6, 'k13', NULL, 'b1', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (60885769733090, 14, '', 'running', '2026-12-18T21:14:34.797164Z', '2fd96792119e1008f9892438b168d85823fca6642ec9c6ccd5d42bbc5cb1b28f', 0.0013858373675673917, 0.0027716747351347834, 0.00974123781713863, 0.015258762182861372, 0, 5, 5, 0, 0, 'k14', NULL, 'b2', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tokens VALUES ('5813a7bfb211', '04f827ea825fdbcdcb0e73642c8d2d87c10a6f7593049314b0ee9f280b352595', 'writer', 'a', '2026-12-18T21:14:33.893253Z', NULL, '["teams"]', '2030-01-01T00:00:00.000000Z', NULL);
INSERT INTO public.tokens VALUES ('98ed5395724a', '38cdc28a9a46f1f75d1f5e6cfea93a1a78b908a770d46cd0d93cd9e64c357f9c', 'admin', '', '2026-12-18T21:14:33.640174Z', 'fixture', NULL, NULL, NULL);
ALTER TABLE ONLY public.alembic_version
    ADD CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num);
ALTER TABLE ONLY public.batches
    ADD CONSTRAINT batches_pkey PRIMARY KEY (stream_id, team, label);
ALTER TABLE ONLY public.events
    ADD CONSTRAINT events_pkey PRIMARY KEY (stream_id, seq);
ALTER TABLE ONLY public.heads
    ADD CONSTRAINT heads_pkey PRIMARY KEY (stream_id);
ALTER TABLE ONLY public.landmarks
    ADD CONSTRAINT landmarks_pkey PRIMARY KEY (stream_id, seq, number);
ALTER TABLE ONLY public.snapshots
    ADD CONSTRAINT snapshots_pkey PRIMARY KEY (stream_id);
ALTER TABLE ONLY public.streams
    ADD CONSTRAINT streams_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.teams
    ADD CONSTRAINT teams_pkey PRIMARY KEY (stream_id, team);
ALTER TABLE ONLY public.tests
    ADD CONSTRAINT tests_pkey PRIMARY KEY (stream_id, number);
ALTER TABLE ONLY public.tokens
    ADD CONSTRAINT tokens_pkey PRIMARY KEY (id);
CREATE INDEX open_batches ON public.batches USING btree (stream_id, first_number) WHERE (closed_after IS NULL);
CREATE UNIQUE INDEX streams_by_name ON public.streams USING btree (name);
CREATE INDEX tests_by_batch ON public.tests USING btree (stream_id, batch, number) WHERE (batch IS NOT NULL);
CREATE INDEX tests_by_deadline ON public.tests USING btree (stream_id, deadline) WHERE ((deadline IS NOT NULL) AND (finished_at IS NULL));
CREATE INDEX tests_by_decision ON public.tests USING btree (stream_id, rejected, number) WHERE (rejected IS NOT NULL);
CREATE UNIQUE INDEX tests_by_key ON public.tests USING btree (stream_id, key, team) WHERE (key IS NOT NULL);
CREATE INDEX tests_by_status ON public.tests USING btree (stream_id, status, number) WHERE (status <> 'finished'::text);
CREATE INDEX tests_by_team ON public.tests USING btree (stream_id, team, number) WHERE (team <> ''::text);
CREATE UNIQUE INDEX tokens_by_hash ON public.tokens USING btree (hash);
