% Uses every method, property, name and field of info of the MEX function for winches.toml with a power limit.
show = @(name, value) fprintf('%s: %s;%s\n', name, sprintf('%d ', size(value)), sprintf(' %.12g', value));
fields = {'ok', 'limited', 'mu', 'wrench_error', 'margins'};
names = {'lower', 'upper', 'active', 'lower_weight', 'upper_weight', 'delta', 'force_scale', 'gamma', 'eta', ...
    'wrench_weights', 'power_limit_weight', 'power_limit_max_power', 'power_limit_regeneration', ...
    'power_limit_loss', 'power_limit_smoothing', 'max_error', 'fallback', 'max_rate', 'period', 'max_iterations'};

solver = tda_solver();
show('sizes', [solver.dof, solver.cables]);
fprintf('statuses: %s\nmargins: %s\n', strjoin(solver.statuses(1:8), ' '), strjoin(solver.margin_names, ' '));
parameters = solver.get();
for k = 1:numel(names)
    show(names{k}, solver.get(names{k}));
    assert(isequal(parameters.(names{k}), solver.get(names{k})));
end

t = 0:0.1:0.5;
pose = [0.5 * sin(3 * t); 0.5 + 0.1 * t; 0.05 * t];
velocity = [1.5 * cos(3 * t); 0.1 + 0 * t; 0.05 + 0 * t];
acceleration = [-4.5 * sin(3 * t); 0 * t; 0 * t];
active = ones(4, 6);
active(3, 5:6) = 0;
solver = tda_solver('gamma', 1e3, 'max_error', 2);
[tension, status, info] = solver.step(pose, velocity, acceleration, 'external', [1; -2; 0.1], ...
    'active', active, 'period', [0.1 0.1 0.02 0.1 0.1 0.3]);
show('tension', tension); show('status', status);
for k = 1:numel(fields), show(fields{k}, info.(fields{k})); end
show('iterated', info.iterations > 0);

one = {pose(:, 2), velocity(:, 2), acceleration(:, 2)};
other = solver.copy();
other.switch_off([3 4]); show('off', other.get('active'));
other.switch_on(4); show('on', other.get('active'));
[tension, status] = other.step(one{:}); show('a copy', [tension; status]);
[tension, status] = solver.step(one{:}); show('the original', [tension; status]);
solver.reset([30 30 10 10]);
[tension, status] = solver.step(one{:}); show('started', [tension; status]);

drift = [0.1 0; -0.05 0.1; 0 0.05; 0.1 -0.1];
moving = {'external', [1; -2; 0.1], 'anchors', [-2 2; 2 2; 2 -1; -2 -1] + drift, 'anchor_velocities', drift, ...
    'anchor_accelerations', 2 * drift};
[W, w, lengths, speeds] = solver.mechanics(one{:}, moving{:});
show('W', W); show('w', w); show('lengths', lengths); show('speeds', speeds);
solver.reset(); show('moving', solver.step(one{:}, moving{:}));
solver.reset();
[tension, status, info] = solver.solve(cat(3, W, W), [w, w + [3; 0; 0]], 'power_limit_speed', speeds, 'upper', 80);
show('solved', [tension; status; info.limited]);

solver.set('lower', 3, 'upper', [90 80 70 60], 'lower_weight', 2, 'upper_weight', 3, 'delta', 0.25, 'force_scale', 2, ...
    'eta', 0.125, 'wrench_weights', [1 2 3], 'power_limit_weight', 0.5, 'power_limit_max_power', 30, ...
    'power_limit_regeneration', 0.25, 'power_limit_loss', 1e-3, 'power_limit_smoothing', 0.0625, ...
    'max_error', [], 'fallback', [11 12 13 14], 'max_rate', Inf, 'max_iterations', 200);
other.set(solver.get());
show('other parameters', other.step(one{:}));
other = tda_solver(solver.get());
warning('off', 'backtrace');
evalc('tension = other.step([NaN; 0; 0], one{2:3});');
[~, identifier] = lastwarn();
show(identifier, tension);

mistakes = {'solver.step([1; 2], one{2:3})', 'solver.step(int32(one{1}), one{2:3})', 'solver.get(''gama'')', ...
    'solver.set(''gamma'', -1)', 'solver.step(one{1:2})'};
for k = 1:numel(mistakes)
    try
        eval([mistakes{k} ';']);
        fprintf('no error\n');
    catch failure
        fprintf('%s\n', failure.identifier);
    end
end
