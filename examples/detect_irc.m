function x = detect_irc(r, Yp, Yd)
%DETECT_IRC Estimate the users' symbols in one block with a saved mmse-irc receiver.
%   r = load('irc.mat') is what jamopt solve --save wrote. Yp is the M x tau pilot block and Yd the
%   M x L data, both turned back. x is K x L. The file's indices count from 0.

Yp = Yp / sqrt(r.noise_power);
Yd = Yd / sqrt(r.noise_power);
tau = size(Yp, 2);
if r.has_pilot_book
    projected = Yp * conj(r.pilot_book);
else
    projected = ifft(Yp, [], 2) * sqrt(tau);
end
used = double(r.used_pilots(:)') + 1;
own = double(r.own_pilots(:)') + 1;
y = projected(:, used);
spares = projected(:, setdiff(1:tau, used));
noise = r.pilot_noise(:);

% The spare pilots give the jamming. What the users leave of their own pilots then joins them.
U = jamming(spares, noise);
left = y;
for c = 1:numel(used)
    w = matrix(r.pilot_inverses, c) * unjammed(y(:, c), U, matrix(r.pilot_inverses, c));
    left(:, c) = noise .* w + U * (U' * w);
end
U = jamming([spares, left], noise);

H = zeros(size(y, 1), numel(own));
for i = 1:numel(own)
    inverse = matrix(r.pilot_inverses, own(i));
    if isfield(r, 'exact_estimators')
        estimator = matrix(r.exact_estimators, i);
    else
        estimator = matrix(r.channel_estimators, i) * inverse;
    end
    H(:, i) = estimator * unjammed(y(:, own(i)), U, inverse);
end

G = [H, U];
X = matrix(reshape(r.data_inverse, [1, size(r.data_inverse)]), 1) * G;
x = (eye(size(G, 2)) + X' * G) \ (X' * Yd);
x = x(1:numel(r.pilot_indices), :);
end

function U = jamming(samples, noise)
% U U' is the samples' covariance, less what noise alone would give.
[M, n] = size(samples);
[V, S] = svd(samples ./ sqrt(noise * n), 'econ');
excess = max(diag(S) .^ 2 - (1 + sqrt(M / n)) ^ 2, 0);
U = sqrt(noise) .* V .* sqrt(excess');
end

function y = unjammed(y, U, inverse)
V = inverse * U;
y = y - U * ((eye(size(U, 2)) + V' * U) \ (V' * y));
end

function A = matrix(stored, i)
% Matrix i of an array that holds each as its diagonal blocks, (i, block, row, column).
m = size(stored, 3);
blocks = arrayfun(@(l) reshape(stored(i, l, :, :), m, m), 1:size(stored, 2), 'UniformOutput', false);
A = blkdiag(blocks{:});
end
